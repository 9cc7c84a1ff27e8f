"""The checker accepts no false proof, and meets a hostile file with a refusal."""

import gzip
import io
import json
import random
import re
import subprocess
import sys
import textwrap
from collections import Counter

import numpy as np
import pytest

import kepsolve
from kepsolve import Exchange, InputError, Pool, Rules, check_certificate
from kepsolve.checker import reading, rejections, tree
from kepsolve.checker.claims import check
from kepsolve.checker.reading import Invalid
from tests.answers import DOCS
from tests.brute import Brute
from tests.sweep_certificates import Setting, as_file, case_of, certified, listed, tries

pytestmark = pytest.mark.filterwarnings("ignore::kepsolve.InputWarning")

TRIANGLE = Pool.build([(u, v) for u in "abc" for v in "abc" if u != v], {"a": "A", "b": "A", "c": "C"})
SWAP = (Exchange("cycle", ("a", "b")),)
PAGE = (DOCS / "certificate-format.md").read_text()
HEADER, *STEPS = map(json.loads, re.findall(r'(?m)^    ([{\[]".*)$', PAGE))


def checked(*steps, mechanism="social", **header):
    """The triangle under two-way exchanges. By default the claim is that no plan has two of them."""
    lines = [HEADER | {"mechanism": mechanism, "claim": "bound"} | header, *steps]
    return check(listed(TRIANGLE, Rules(max_cycle=2)), mechanism, SWAP, as_file(lines))


def test_the_example_of_the_manual_holds():
    assert checked(*STEPS, claim="optimal").values == {"count": 2}


def test_no_false_proof_passes(scaled):
    seen = sum((tries(seed) for seed in range(scaled(20))), Counter())
    assert seen["false claims refused"] > scaled(200)
    assert seen["true claims accepted"] > scaled(100)


def test_the_list_is_that_of_the_enumeration(scaled):
    for pool, rules in map(case_of, range(scaled(120))):
        program, brute = listed(pool, rules).program, Brute(pool, rules)
        ours = [(x, x.donors) for x in map(program.spelled, program.everything)]
        assert Counter(ours) == Counter((x, x.donors) for x in map(brute.spelled, brute.exchanges))


def test_any_cut_and_propagation_keep_every_rejection_proof_plan(scaled):
    """Random deviations and thresholds, which no solver would choose, against the second checker too."""
    tight = 0
    for seed in range(scaled(120)):
        rng, setting = random.Random(seed), Setting(*case_of(seed))
        ours, plain, brute = setting.rejections, setting.plain, setting.brute
        paths = setting.paths(map(ours.program.spelled, ours.program.everything))
        assert {paths[e] for e in ours.program.undominated} == set(plain.kept)
        plans = list(filter(brute.is_rejection_proof, brute.solutions(plain.kept)))
        required = np.zeros(ours.program.size + 1, dtype=bool)
        alive = ours.propagated(ours.acceptable, required)
        for plan in plans:
            assert set(plan) <= {paths[e] for e in alive}
            assert set(np.flatnonzero(required)) <= {v for e in plan for v in e.vertices}
        for agent in [*brute.agents] * 5:
            deviation = rng.choice(brute.solutions(brute.internal(agent, plain.kept)))
            if not (members := [list(e.vertices) for e in deviation]) or not (
                b := plain.deviation(members)[2]
            ):
                continue
            thresholds = [rng.randint(0, (b - 1) // sum(map(len, members))) for each in members for _ in each]
            (row,) = ours.cuts(alive, [members], [thresholds])
            found = {paths[e]: value for e, value in zip(row.where, row.values, strict=True)}
            wanted, least = plain.cut(members, thresholds, [paths[e] for e in alive])
            assert (found, row.least) == ({e: value for e, value in wanted.items() if value}, least)
            lowest = min(sum(found.get(e, 0) for e in plan) for plan in plans)
            assert lowest >= least
            tight += lowest == least
    assert tight > scaled(100)


@pytest.mark.parametrize("power", [0, 30, 57, 58, 59, 60, 61, 62, 63, 64, 200])
def test_multipliers_of_any_size_are_exact(power):
    big = 1 << power
    assert checked(["close", [big] * 3, [0], [2 * big]])
    with pytest.raises(Invalid, match="leave room"):
        checked(["close", [big] * 3, [0] * 4, [big] * 4], bounds=[0])
    with pytest.raises(Invalid, match="leave room"):
        checked(["close", [big, big, 2 * big], [0], [2 * big]])


@pytest.mark.parametrize(
    ("mechanism", "step", "cause"),
    [
        ("social", ["close", [-1, 0, 0], [], []], "negative price"),
        ("social", ["close", [1, 1, 1], [0], [-2]], "out of range"),
        ("social", ["close", [1, 1, 1], [1], [2]], "out of range"),
        ("social", ["close", [1, 1, 1], [-1], [2]], "out of range"),
        ("social", ["close", [1, 1], [0], [2]], "do not fit"),
        ("social", ["close", [1, 1, 1], [0], [2.0]], "whole numbers"),
        ("social", ["close", [True, 1, 1], [0], [2]], "whole numbers"),
        ("social", ["round", 0, [1, 1, 1], [], []], "out of range"),
        ("social", ["round", 2**70, [1, 1, 1], [], []], "out of range"),
        ("social", ["round", 1, [2**50, 1, 1], [], []], "too large"),
        ("social", ["worth", 3, 0], "out of range"),
        ("social", ["together", 0], "wrong length"),
        ("social", ["propagate"], "none that is allowed"),
        ("social", ["alone", [[0, 1]]], "none that is allowed"),
        ("maxint", ["cuts", [[[0, 1]]], [[0, 0]]], "none that is allowed"),
        ("maxrp", ["alone", [[0, 1]]], "none that is allowed"),
        ("maxrp", ["limit", 0, []], "out of range"),
        ("maxrp", ["cuts", [[[0, 2]]], [[0, 0]]], "no internal exchange"),
        ("maxrp", ["cuts", [[[0, 0]]], [[0, 0]]], "no internal exchange"),
        ("maxrp", ["cuts", [[[0, 1], [1, 0]]], [[0] * 4]], "overlap"),
        ("maxrp", ["cuts", [[[0, 1]]], [[1, 1]]], "thresholds do not fit"),
        ("maxrp", ["cuts", [[[0, 1]]], [[-1, 0]]], "out of range"),
        ("maxrp", ["cuts", [[]], [[]]], "malformed"),
    ],
)
def test_a_step_that_breaks_the_format_is_named(mechanism, step, cause):
    with pytest.raises(Invalid, match=f"line 2, in the proof that no plan is better in 'count': .*{cause}"):
        checked(step, mechanism=mechanism)


def test_an_agents_own_question_may_not_assume_that_it_accepts():
    with pytest.raises(Invalid, match=r"agent 'A' gets no more by rejecting: .* none that is allowed"):
        checked(["propagate"], mechanism="maxrp", claim="optimal")


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (["cuts", [[[0, 1], [2, 3]]], [[0] * 4]], "several agents"),
        (["limit", 0, [[2, 3]]], "another agent's"),
    ],
)
def test_no_agent_can_make_the_exchanges_of_another(step, cause):
    pool = Pool.build([*map(tuple, ("ab", "ba", "cd", "dc"))], dict(zip("abcd", "AACC", strict=True)))
    rules = Rules(limits=[{"sum": "count", "agent": "A", "at_least": "alone"}])
    header = HEADER | {"mechanism": "maxrp", "claim": "bound", "vertices": list("abcd")}
    with pytest.raises(Invalid, match=cause):
        check(listed(pool, rules), "maxrp", (), as_file([header, step]))


def test_a_row_lasts_only_for_its_subtree():
    with pytest.raises(Invalid, match=r"line 5.*out of range"):
        checked(["worth", 0, 0], *STEPS, STEPS[-1])


@pytest.mark.parametrize(
    ("header", "steps", "cause"),
    [
        ({"version": 2}, STEPS, "only version 1"),
        ({"vertices": ["a", "c", "b"]}, STEPS, "other ids"),
        ({"claim": "infeasible", "bounds": []}, STEPS, "one is given"),
        ({"claim": "optimal", "bounds": []}, [], "does not have the values"),
        ({"claim": "admitted", "bounds": []}, [], "do not fit"),
        ({"bounds": [1, 1]}, STEPS, "do not fit"),
        ({}, STEPS[:1], "ends before the proof"),
        ({}, STEPS * 2, "goes on after"),
    ],
)
def test_a_claim_must_be_proven_whole(header, steps, cause):
    with pytest.raises(Invalid, match=cause):
        checked(*steps, **header)


@pytest.mark.parametrize(
    ("module", "limit", "step", "cause"),
    [
        (tree, "MAX_DEPTH", ["worth", 0, 0], "deep"),
        (tree, "MAX_HELD", STEPS[0], "memory"),
        (reading, "MAX_WORK", STEPS[0], "more work"),
        (reading, "MAX_LINE_BYTES", ["fix", [0] * 200, [], []], "longer than"),
        (rejections, "MAX_ENTRIES", ["cuts", [[[0, 1]]] * 200, [[0, 0]] * 200], "too many cuts"),
    ],
)
def test_the_limits_end_an_endless_file(module, limit, step, cause, monkeypatch):
    monkeypatch.setattr(module, limit, 10**6 if limit == "MAX_WORK" else 300)
    with pytest.raises(Invalid, match=cause):
        checked(*[step] * 400, mechanism="maxrp")


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\xff\xfe",
        b"null\n",
        b"[" * 10**5,
        b"9" * 10**5,
        b"\x1f\x8b junk",
        gzip.compress(b" " * 2 * 10**7),
    ],
    ids=["empty", "not text", "null", "nested", "digits", "not gzip", "unpacks to much"],
)
def test_other_files_are_refused(content, tmp_path):
    (tmp_path / "proof").write_bytes(content)
    with pytest.raises(InputError, match="proof: the certificate does not hold at line 1: "):
        check_certificate(TRIANGLE, SWAP, tmp_path / "proof")


def test_a_small_file_cannot_unpack_to_endless_steps(monkeypatch):
    monkeypatch.setattr(reading, "SPARE_LINES", 10)
    packed = gzip.compress(as_file([HEADER, *[["fix", [1, 1, 1], [], []]] * 10_000]).read())
    with pytest.raises(Invalid, match=f"line {len(packed) + 11}, .* unpacks to more lines"):
        check(listed(TRIANGLE, Rules(max_cycle=2)), "social", SWAP, io.BytesIO(packed))


def test_a_damaged_file_raises_nothing_but_a_refusal(scaled):
    junk = [
        None,
        True,
        1.5,
        float("nan"),
        "close",
        "",
        {},
        [],
        [[]],
        [[[]]],
        -1,
        10**30,
        -(10**80),
        {"a": []},
    ]
    refused = 0
    for seed in range(scaled(12)):
        rng, mechanism = random.Random(seed), ("maxrp", "maxint")[seed % 4 == 3]
        pool, rules, result, lines = certified(seed, mechanism)
        ours, text = listed(pool, rules), as_file(lines).read()
        for _ in range(100):
            within = damaged = json.loads(json.dumps(lines))
            while True:
                key = rng.choice(list(within) if isinstance(within, dict) else range(len(within)))
                if not (within[key] and isinstance(within[key], list | dict)) or rng.random() < 0.2:
                    break
                within = within[key]
            within[key] = rng.choice(junk)
            data = bytearray(rng.choice((text, gzip.compress(text))))
            data[(at := rng.randrange(len(data))) : at + rng.choice((1, 5, 10**6))] = rng.randbytes(1)
            for file in (as_file(damaged), io.BytesIO(data)):
                try:
                    check(ours, mechanism, result.solution, file)
                except Invalid:
                    refused += 1
    assert refused > scaled(2000)


def test_checking_loads_no_solver(tmp_path):
    kepsolve.certify(TRIANGLE, kepsolve.solve(TRIANGLE), tmp_path / "proof")
    script = """
        import sys, kepsolve
        pool = kepsolve.Pool.build([(u, v) for u in "abc" for v in "abc" if u != v], dict(zip("abc", "AAC")))
        plan = [kepsolve.Exchange("cycle", ("a", "b", "c"))]
        assert kepsolve.check_certificate(pool, plan, "proof").optimal
        solvers = {"highspy", "mip", "numba", "rustworkx", "kepsolve.exchanges", "kepsolve.packing"}
        assert not solvers & sys.modules.keys()
    """
    subprocess.run([sys.executable, "-c", textwrap.dedent(script)], cwd=tmp_path, check=True)
