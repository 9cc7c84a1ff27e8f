"""A program written against release 34be728. It uses what that release added. observe.py runs it."""

import dataclasses
import json
import runpy

from observe import command, described, flags, refusal

import kepsolve
from kepsolve import Mechanism, Rejecting, Rules, Withholding

READ = "matches.csv --donors people.csv"
KEYWORDS = {
    "objectives": ["exchanges", "lifeyears"],
    "max_agents": 2,
    "forbid": [["south", "north"]],
    "require": ["r5"],
    "exclude": ["n1"],
    "agents": {"north": {"max_cycle": 2, "max_chain": 1, "value": "score"}},
}


def registry():
    return kepsolve.read("matches.csv", donors="people.csv")


def pools():
    return {"read": described(kepsolve.read("pool.csv")), "several donors": described(registry())}


def rules():
    pool, read = registry(), Rules.read(path="rules.toml")
    result = kepsolve.solve(pool, rules=read, threads=1, stop_on_time=True, time_limit=100)
    unserved = kepsolve.solve(pool, require=["r7"], exclude=["d7"])
    names = ("score", "exchanges", "back-arcs", "effective-two-way", "uk-score", "lifeyears")
    return {
        "read": [read, read.to_dict(), read.of("south"), Rules(**read.to_dict()) == read],
        "default": [Rules(), dataclasses.replace(Rules(), social_value="score").objectives],
        "result": [result, result.to_dict(), result.sense],
        "keywords": kepsolve.solve(pool, "social", **KEYWORDS).objectives,
        "uk": kepsolve.solve(pool, "social", objectives="uk", max_chain=2, shared_chains=True).objectives,
        "objectives": {name: kepsolve.solve(pool, "social", objectives=[name]).value for name in names},
        "unserved": [unserved.status, unserved.unserved, unserved.solution],
        "audit": [kepsolve.verify(pool, result), kepsolve.verify(pool, result.solution, rules=read).value],
        "assessment": kepsolve.assess(pool, rules=read, threads=1),
        "refused": [refusal(Rules, max_agents=0), refusal(kepsolve.solve, pool, exclude=["nobody"])],
    }


def games():
    def hides_everyone(pool, rules, agent):
        return [name for name, owner in zip(pool.ids, pool.owner, strict=True) if pool.agents[owner] == agent]

    def refuses_all(pool, rules, agent, proposal):
        return []

    def played(*arguments, **keywords):
        result = kepsolve.play(pool, *arguments, **keywords)
        return result.status, result.transplants, result.agents

    pool = kepsolve.read("pool.csv")
    own: Mechanism = runpy.run_path("mine.py")["two_way"]
    hiding: Withholding = hides_everyone
    refusing: Rejecting = refuses_all
    result = kepsolve.solve(pool, own)
    method = {"algorithm": "row-generation", "tiebreak": False, "time_limit": 100}
    return {
        "own": [result.mechanism, result.status, result.value, result.rejection_proof],
        "compared": [
            {name: each.result.value for name, each in kepsolve.compare(pool, mechanisms=given).items()}
            for given in ([own], {"named": own})
        ],
        "reject": played("social", {"north": "reject", "south": "truthful"}, ties="random", seed=3),
        "withhold": played(mechanism="maxrp", strategies={"south": "withhold"}, rules=Rules(), **method),
        "functions": [played("maxrp", {"north": hiding}), played("social", {"north": refusing}, max_chain=0)],
        "ties": [
            kepsolve.solve(pool, "social", ties="internal").value,
            kepsolve.assess(pool, "social", ties="shared").result.value,
            kepsolve.compare(pool, ties="random", seed=4, threads=1)["social"].result.value,
        ],
    }


def rounds():
    pool, read, credits = registry(), Rules.read("rules.toml"), kepsolve.credits
    result, settled = credits.solve(pool, credits.Credits(), rules=read, threads=1)
    fields = ("round", "date", "pool", "rule", "before", "shares", "received")
    return {
        "shares": [credits.shares(pool, rules=read), credits.shares(pool, "equal", **KEYWORDS)],
        "settled": [settled.shares, settled.received, settled.pool, settled.rule],
        "history": [{name: getattr(each, name) for name in fields} for each in settled.after.history],
        "from a result": credits.settle(pool, credits.Credits(), result).after.balances,
    }


def commands():
    books = "--credits c.round1.json --overwrite-credits"
    seen = {}
    for line in (
        f"solve {READ} --rules rules.toml --threads 1 --stop-on-time --time-limit 100 -o a.csv",
        f"solve {READ} --objectives count,score --no-shared-chains --require r3,r5 --exclude d1a,n1"
        " --mechanism social --ties random --seed 2",
        f"solve {READ} --require r7 --exclude d7",
        "verify pool.csv current.csv --objectives count,score -o audit.html -o audit.json",
        f"settle {READ} a.csv --rules rules.toml --credits c.json",
        f"settle {READ} a.csv --rules rules.toml {books} --rebook",
        f"settle {READ} a.csv --rules rules.toml {books} --book-again",
        "ledger c.round1.json -o ledger.html",
    ):
        status, output = command(f"{line} --json")
        seen[line] = [status, json.loads(output)]
    for line in (
        f"settle {READ} a.csv --rules rules.toml {books}",
        "generate edited.toml --out run",
        "export run saidman-web-6x2 0 exported.data --to json",
    ):
        seen[line] = command(line)[0]
    names = "solve verify settle convert ledger export"
    return seen | {f"flags of {name}": flags(name) for name in names.split()}


PARTS = pools, rules, games, rounds, commands
