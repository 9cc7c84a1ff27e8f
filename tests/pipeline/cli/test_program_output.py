"""``solve -o FILE.lp`` and ``-o FILE.mps``, as HiGHS and CBC read them."""

import csv
import json
import re
import subprocess
from pathlib import Path

import cbcbox
import highspy
import pytest

import kepsolve
from kepsolve import Pool, Rules, mechanisms
from kepsolve.errors import InputError
from kepsolve.model.method import COMPARED, Method
from kepsolve.packing.parameters import PackingParameters
from kepsolve.packing.program_files import as_lp, as_mps
from kepsolve.problem import Problem
from kepsolve.rejection.explicit_program import ExplicitProgram
from kepsolve.support.clock import NO_LIMIT
from tests import brute
from tests.answers import enter_walkthrough, run

FILES = ("model.lp", "model.mps")


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    enter_walkthrough(tmp_path, monkeypatch)


def by_highs(path):
    highs = highspy.Highs()
    for option, value in (("output_flag", False), ("mip_rel_gap", 0), ("mip_abs_gap", 0), ("threads", 1)):
        highs.setOptionValue(option, value)
    assert highs.readModel(path) == highspy.HighsStatus.kOk
    highs.run()
    status = highs.modelStatusToString(highs.getModelStatus())
    return {"Optimal": highs.getObjectiveValue(), "Infeasible": None}[status]


def by_cbc(path):
    command = [cbcbox.cbc_bin_path(), path, "-solve", "-solution", "cbc.txt"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert not re.search(r"###|[1-9]\d* errors|illegal|invalid", log, re.IGNORECASE), log
    verdict = Path("cbc.txt").read_text().splitlines()[0]
    return (
        None if "nfeasible" in verdict else float(re.fullmatch("Optimal - objective value (.*)", verdict)[1])
    )


def optimum(path, reader=by_highs):
    found = reader(path)
    return -found if found and " N minus_value\n" in Path(path).read_text() else found


def write(pool, rules, mechanism):
    problem = Problem(pool, rules)
    program, result = ExplicitProgram(problem, mechanism), mechanisms.run(problem, Method(mechanism))
    program.complete(result, NO_LIMIT)
    for path, writer in zip(FILES, (as_lp, as_mps), strict=True):
        Path(path).write_text(writer(program.named(result)), encoding="ascii")
    return result


def test_highs_finds_the_optimum_of_enumeration_under_any_rules(scaled):
    cases = brute.small_case, brute.programme_case, brute.policy_case, brute.expected_case
    cases += brute.coalition_case, brute.function_case, brute.alone_case
    for seed in range(scaled(200)):
        (pool, rules), mechanism = cases[seed % 7](seed), (*COMPARED, "maxrp", "maxrp")[seed % 5]
        definition = brute.Brute(pool, rules)
        if max(pool.score, default=0) > 1000:  # Such values differ by less than the tolerances of HiGHS.
            continue
        write(pool, rules, mechanism)
        best = definition.optimum(mechanism)
        wanted = None if best is None else pytest.approx(definition.shown(best)[0], abs=1e-7)
        assert [optimum(path) for path in FILES] == [wanted] * 2, seed


@pytest.mark.parametrize("reader", [by_highs, by_cbc])
def test_the_command_writes_both_files(reader):
    done = run("solve", "pool.csv", "-o", "model.lp", "-o", "model.mps", "-o", "plan.json")
    assert done.exit_code == 0
    assert "The program's optimum is that of maxrp, which is 7." in done.stderr
    assert (reader("model.lp"), reader("model.mps")) == (7, -7)
    text = Path("model.lp").read_text()
    assert '\\ reject1_north: agent "north", subset ["N1", "N2", "N3"], worth 3 alone' in text
    assert "_N1_N2_N3" in text


@pytest.mark.parametrize("reader", [by_highs, by_cbc])
def test_any_names_give_valid_files(reader):
    names = ["a b", "a_b", "End\nENDATA\r\\*", "é\u2028\x7f", "x" * 3000, "1e5 >= 2:"]
    a, b, c, x, y, z = names
    arcs = [(a, b), (b, c), (c, a), (a, x), (x, a), (b, y), (y, b), (x, z)]
    pool = Pool.build(arcs, dict(zip(names, ["\nMaximize\n"] * 3 + ["* ROWS"] * 3, strict=True)))
    limit = {"sum": "count", "agent": "each", "at_most": 2}
    for rules, value in (
        (Rules(), 3),
        (Rules(require=[z]), None),
        (Rules(limits=[limit]), None),
        (Rules(max_cycle=0), 0),
        (Rules(objectives=["-score"]), 3),
    ):
        write(pool, rules, "maxrp")
        assert [optimum(path, reader) for path in FILES] == [value] * 2
    comments = "".join(x[2:].strip() for x in Path("model.lp").read_text().splitlines() if x.startswith("\\"))
    assert all(json.dumps(name) in comments for name in (c, y))


def test_a_program_that_lacks_rows_says_so():
    done = run("solve", "pool.csv", "-o", "model.lp", "--time-limit", "0.000001")
    assert "gives only a bound" in done.stderr
    assert "only a bound" in Path("model.lp").read_text()
    assert optimum("model.lp") == 8


def test_a_repair_and_a_round_with_credits_write_their_programs():
    assert (
        run("solve", "pool.csv", "--credits", "credits.json", "-o", "model.lp", "-o", "plan.json").exit_code
        == 0
    )
    assert optimum("model.lp") == 7
    done = run("repair", "pool.csv", "plan.json", "--failed", "N1:N2", "-o", "model.lp", "--json")
    assert optimum("model.lp") == json.loads(done.stdout)["objectives"][0]["value"]


def test_a_pool_that_cannot_be_listed_is_refused():
    problem = Problem(kepsolve.read("pool.csv"), Rules(), PackingParameters(max_listed=2))
    with pytest.raises(InputError, match="too many to list"):
        ExplicitProgram(problem, "maxrp")


@pytest.mark.slow
def test_highs_finds_the_known_optima(shared):
    with (shared / "cases" / "expected.csv").open() as file:
        cases = [row for row in csv.DictReader(file) if not row["name"].startswith("hard")]
    for case in cases:
        pool = kepsolve.read(shared / "cases" / f"{case['name']}.csv")
        values = case["agent_value"], case["social_value"]
        for mechanism in COMPARED:
            write(pool, Rules(int(case["max_cycle"]), int(case["max_chain"]), *values), mechanism)
            assert [optimum(path) for path in FILES] == [pytest.approx(float(case[mechanism]))] * 2, case
