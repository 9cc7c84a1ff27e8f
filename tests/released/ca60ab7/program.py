"""A program written against release ca60ab7. It uses the whole public interface. observe.py runs it."""

import dataclasses
import json
import os
import shutil
import warnings
from pathlib import Path

import pyarrow.parquet as pq
from observe import command, described, fingerprint, flags, refusal

import kepsolve
from kepsolve import credits
from kepsolve.formats.parquet import from_table

LIMITS = {"max_cycle": 3, "max_chain": 2, "shared_chains": True}
RULES = {**LIMITS, "agent_value": "score", "social_value": "score"}
METHOD = {"algorithm": "row-generation", "tiebreak": False, "time_limit": 100}
FLAGS = "--max-cycle 3 --max-chain 2 --shared-chains --agent-value score --social-value score"


def pools():
    pool = kepsolve.read("pool.csv", "pool.owners.csv", agents=None, format="csv")
    arrays = pool.ids, pool.agents, pool.owner, pool.ndd, pool.tail, pool.head, pool.score, pool.donors
    built = kepsolve.Pool.build(
        arcs=[("a", "b", 1.0), ("b", "a", 2.5), ("n", "a", 3)],
        owners={"a": "east", "b": "west", "n": "east"},
        ndds=["n"],
        donors={("a", "b"): "ann"},
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        kepsolve.write(pool=pool, path="copy.data", format="wmd")
    several = kepsolve.read(path="several-donors.json", agents=[3, 2])
    kepsolve.write(pool, "copy.parquet")
    hard, threshold = kepsolve.hardness_pool(clauses=[[1, 2], [1, -2], [-1, 2], [-1, -2]], x=[1])
    return {
        "read": described(pool),
        "several donors": described(several),
        "rescored": described(dataclasses.replace(several, score=several.score + 1)),
        "constructed": described(kepsolve.Pool(*arrays)),
        "built": described(built),
        "index": dict(pool.index),
        "arcs": [built.arc(0, 1), built.arc(0, 2)],
        "subpool": described(built.subpool(~built.ndd)),
        "with_agents": described(pool.with_agents(3)),
        "warned": {issubclass(each.category, kepsolve.InputWarning) for each in caught} == {True},
        "from_table": {name: described(p) for name, p in from_table(pq.read_table("copy.parquet")).items()},
        "hardness": [fingerprint(hard), threshold],
        "refused": refusal(kepsolve.read, "absent.csv"),
        "seeds": {
            f"{name} {seed}": fingerprint(kepsolve.generate(profile=name, sizes=[30, 20], ndds=3, seed=seed))
            for name in ("saidman", "delorme", "saidman-web", "delorme-web")
            for seed in (0, 1, 2**40)
        },
    }


def answers():
    pool, seen = kepsolve.read("pool.csv"), []
    result = kepsolve.solve(pool=pool, mechanism="maxrp", on_progress=seen.append)
    assessment = kepsolve.assess(pool=pool, mechanism="maxrp")
    outcomes = kepsolve.compare(pool=pool)
    audit = kepsolve.verify(pool=pool, solution=kepsolve.read_plan(path="current.csv", pool=pool))
    for name in ("plan.json", "plan.csv", "plan.html"):
        kepsolve.write_plan(pool=pool, plan=assessment, path=name)
    chain = kepsolve.Exchange(kind="chain", vertices=("n", "a"), donors=("n",))
    first = dataclasses.astuple(result)[:7]
    answered = {
        kepsolve.Result: result,
        kepsolve.Assessment: assessment,
        kepsolve.Outcome: outcomes["social"],
        kepsolve.Audit: audit,
        kepsolve.Deviation: audit.deviations[0],
        kepsolve.Exchange: chain,
    }
    return {
        "fields": {kind.__name__: answer for kind, answer in answered.items() if isinstance(answer, kind)},
        "to_dict": {kind.__name__: answer.to_dict() for kind, answer in answered.items()},
        "by position": kepsolve.Result(*first, result.solution, result.agents, result.statistics).summary(),
        "price": [kepsolve.Price(1, 2, 8, 9), assessment.price.proven, kepsolve.Price.of(result, result)],
        "exchange": [str(chain), chain.arcs],
        "progress": seen[-1].value,
        "outcomes": outcomes,
        "verdict": audit.rejection_proof,
        "plans": [kepsolve.read_plan(name, pool) == result.solution for name in ("plan.json", "plan.csv")],
        "keywords": [
            kepsolve.solve(pool, "maxint", **RULES, **METHOD).value,
            kepsolve.assess(pool, **RULES, **METHOD).rules,
            kepsolve.compare(pool, **RULES, **METHOD)["maxrp"].result.value,
            kepsolve.verify(pool, result.solution, **RULES).value,
        ],
        "refused": [refusal(kepsolve.solve, pool, max_cycle=-1), refusal(kepsolve.verify, pool, [chain])],
    }


def rounds():
    pool, before = kepsolve.read("pool.csv"), credits.Credits(balances={"north": 1, "south": -1}, rounds=2)
    result, settled = credits.solve(pool=pool, credits=before, mechanism="maxrp", rule="shapley")
    settled.after.write(path="books.json", overwrite=True)
    part = credits.settle(pool=pool, credits=before, solution=result.solution[1:], rule="equal", **LIMITS)
    again = credits.Settlement(before=before, shares=settled.shares, received=settled.received)
    return {
        "shares": credits.shares(pool=pool, rule="benefit", **LIMITS),
        "round": [result, settled, settled.targets, settled.after, settled.to_dict(), again.targets],
        "keywords": credits.solve(pool, credits.Credits(), "social", **RULES, **METHOD)[0].value,
        "part": part,
        "stored": [credits.Credits.read(path="books.json") == settled.after, before.of(["south", "new"])],
    }


def commands():
    os.mkdir("pools")
    shutil.copy("several-donors.json", "pools")
    read, books = "--owners pool.owners.csv --format csv", "--credits c.json --shares equal"
    printing = (
        "solve pool.csv --compare -o a.json --out a.csv -o a.html",
        f"solve pool.csv {read} {FLAGS} --algorithm row-generation --no-tiebreak --time-limit 100",
        "solve pool.csv --agents 1 --mechanism social --tiebreak",
        f"solve pool.csv {books}",
        f"settle pool.csv a.csv {read} {FLAGS} {books} --credits-out c.round1.json --overwrite-credits",
        f"verify pool.csv current.csv {read} {FLAGS}",
        "verify pool.csv current.csv",
        "verify pool.csv a.json",
    )
    seen = {}
    for line in printing:
        status, output = command(f"{line} --json")
        seen[line] = [status, json.loads(output)]
    Path("cluster.toml").write_text('scheduler = "slurm"\nmemory = "4GB"\nwalltime = "01:00:00"\n')
    for line in (
        "--version",
        "solve absent.csv",
        "solve pool.csv --no-such-flag",
        "verify pool.csv pool.csv",
        f"convert pool.csv other.data {read} --to json",
        "generate study.toml --out run --sets own*",
        "run study.toml --out run --sets own* --workers 1 --memory-limit 4GB",
        "run run --retry-timeouts 200",
        "run study.toml --out elsewhere --cluster cluster.toml --dry-run",
        "status run",
        "report run",
        "study run",
        "reproduce --quick --published-profiles --cluster cluster.toml --dry-run",
        "reproduce --study uk --cluster cluster.toml --dry-run",
        "simulate --quick --cluster cluster.toml --dry-run",
    ):
        seen[line] = command(line)[0]
    names = "solve verify settle convert reproduce study generate run status report simulate"
    return seen | {f"flags of {name}": flags(name) for name in names.split()}


PARTS = pools, answers, rounds, commands
