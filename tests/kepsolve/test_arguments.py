"""Natural calls work, and an argument of any other type is refused with an InputError."""

import inspect
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import kepsolve
from kepsolve import Exchange, InputError, Pool, Rules, credits

POOL = Pool.build([(1, 2), (2, 3), (3, 4), (4, 1)], {1: "north", 2: "north", 3: 7, np.int64(4): 7})
CYCLE = Exchange("cycle", (1, 2, 3, 4))


def test_a_pool_is_built_from_numbers_and_without_scores():
    assert (POOL.ids, POOL.agents, POOL.score.tolist()) == (("1", "2", "3", "4"), ("7", "north"), [1] * 4)
    assert kepsolve.verify(POOL, [CYCLE], max_cycle=4).transplants == 4
    with pytest.raises(InputError, match="an id twice"):
        Pool.build([], {1: "a", "1": "b"})


def test_a_result_is_verified_under_its_own_rules():
    for plan in (kepsolve.solve(POOL, "social", max_cycle=4), kepsolve.assess(POOL, "social", max_cycle=4)):
        assert kepsolve.verify(POOL, plan).transplants == 4
        with pytest.raises(InputError, match="it has 4 pairs"):
            kepsolve.verify(POOL, plan, rules=Rules())


def test_sizes_may_be_written_as_in_a_study():
    pools = [kepsolve.generate("saidman", sizes, seed=3) for sizes in ("10x4", [10] * 4, np.full(4, 10))]
    assert len({(pool.owner.tobytes(), pool.head.tobytes()) for pool in pools}) == 1


def test_credits_need_no_import_of_their_own():
    subprocess.run([sys.executable, "-c", "import kepsolve; kepsolve.credits.Credits()"], check=True)


def test_a_refusal_says_what_to_pass():
    with pytest.raises(InputError, match=r"kepsolve.read\(path\).*not 'pool.csv'"):
        kepsolve.solve("pool.csv")
    with pytest.raises(InputError, match=r"what solve, play or assess returned"):
        kepsolve.write_plan(POOL, [CYCLE], "plan.csv")


BOOKS = credits.Credits()
CALLS = {
    kepsolve.read: ["pool.csv"],
    kepsolve.write: [POOL, "other.csv"],
    kepsolve.generate: ["saidman", [2, 2]],
    kepsolve.hardness_pool: [[[1], [1], [-1], [-1]], [1]],
    kepsolve.solve: [POOL, "social"],
    kepsolve.play: [POOL, "social", {"north": "reject"}],
    kepsolve.assess: [POOL, "social"],
    kepsolve.compare: [POOL],
    kepsolve.verify: [POOL, []],
    kepsolve.read_plan: ["plan.json", POOL],
    kepsolve.write_plan: [POOL, kepsolve.solve(POOL, "social"), "plan.csv"],
    Pool.build: [[("a", "a")], {"a": "north"}],
    POOL.with_agents: [2],
    Rules: [],
    Rules.read: ["rules.toml"],
    credits.Credits: [],
    credits.Credits.read: ["credits.json"],
    BOOKS.write: ["new.json"],
    credits.shares: [POOL],
    credits.solve: [POOL, BOOKS, "social"],
    credits.settle: [POOL, BOOKS, []],
}
WRONG = [
    None,
    2.5,
    3,
    "pool.csv",
    Path("pool.csv"),
    b"x",
    [],
    [None],
    [("1", "2")],
    {"1": None},
    POOL,
    Rules(),
    object(),
]


@pytest.mark.parametrize("function", CALLS, ids=lambda function: function.__qualname__)
def test_any_other_type_works_or_is_refused(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kepsolve.write(POOL, "pool.csv")
    kepsolve.write_plan(*CALLS[kepsolve.write_plan][:2], "plan.json")
    BOOKS.write("credits.json")
    Path("rules.toml").write_text("max_cycle = 2")
    signature, raw = inspect.signature(function), []
    good = signature.bind(*CALLS[function]).arguments
    function(**good)
    for name, value in ((n, v) for n in signature.parameters if n != "keywords" for v in WRONG):
        try:
            with warnings.catch_warnings(action="ignore"):
                function(**good | {name: value})
        except InputError:
            pass
        except Exception as error:
            raw.append(f"{name}={value!r}: {error!r}")
    assert not raw, "\n".join(raw)
