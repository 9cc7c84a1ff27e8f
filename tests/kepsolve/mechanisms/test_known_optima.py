import csv
from itertools import product

import pytest

import kepsolve
from benchmarks.agreement import medium_case
from kepsolve import mechanisms
from kepsolve.model.method import Method
from kepsolve.packing.parameters import PackingParameters
from kepsolve.problem import Problem
from kepsolve.support.clock import NO_LIMIT
from tests.tuning import WITHOUT_HEURISTICS


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_cases(shared):
    for row in rows(shared / "cases/expected.csv"):
        pool = kepsolve.read(shared / f"cases/{row['name']}.csv", shared / f"cases/{row['name']}.owners.csv")
        rules = {key: int(row[key]) for key in ("max_cycle", "max_chain")}
        rules |= {key: row[key] for key in ("agent_value", "social_value")}
        routes = [("social", None), ("maxint", None), ("maxrp", None), ("maxrp", "branch-and-cut")]
        routes += [("maxrp", "row-generation")] * (not row["name"].startswith("hard"))
        for mechanism, algorithm in routes:
            if row[mechanism]:
                result = kepsolve.solve(pool, mechanism, algorithm=algorithm, **rules)
                assert (result.status, result.value) == ("optimal", int(row[mechanism])), (row, algorithm)


@pytest.mark.parametrize("mechanism", ["social", "maxint", "maxrp"])
@pytest.mark.slow
def test_pools_with_rules(shared, mechanism):
    wanted = rows(shared / "rules/expected.csv")
    assert wanted
    for row in wanted:
        pool = kepsolve.read(shared / f"rules/{row['name']}.csv")
        rules = kepsolve.Rules.read(shared / f"rules/{row['name']}.toml")
        for algorithm in (None, "branch-and-cut", "row-generation"):
            result = kepsolve.solve(pool, mechanism, rules=rules, algorithm=algorithm)
            found = " ".join(str(level.value) for level in result.objectives)
            assert (found if result.status == "optimal" else result.status) == row[mechanism], row


@pytest.mark.filterwarnings("ignore::kepsolve.InputWarning")
def test_the_uk_scheme_on_its_sample(shared):
    pool = kepsolve.read(shared / "samples/uk60-v1.json")
    result = kepsolve.solve(pool, "social", objectives="uk", max_chain=2)
    assert [level.value for level in result.objectives] == [5, 13, 4, 5, 652.44554]


@pytest.mark.filterwarnings("ignore::kepsolve.InputWarning")
def test_preflib_samples(shared):
    wanted = [row for row in rows(shared / "samples/expected.csv") if row["file"].endswith(".wmd")]
    assert wanted
    for row in wanted:
        pool = kepsolve.read(shared / "samples" / row["file"], agents=int(row["agents"] or 1))
        limits = {key: int(row[key]) for key in ("max_cycle", "max_chain")}
        result = kepsolve.solve(pool, row["mechanism"], **limits)
        assert (result.status, result.transplants) == ("optimal", int(row["transplants"])), row


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.slow
def test_the_algorithms_agree_on_medium_pools(seed):
    pool, rules = medium_case(seed)

    def value(algorithm, parameters=None):
        return mechanisms.run(Problem(pool, rules), Method("maxrp", algorithm, parameters=parameters)).value

    expected = value("row-generation")
    assert value("branch-and-cut") == value(None) == expected
    assert value("branch-and-cut", WITHOUT_HEURISTICS) == expected


@pytest.mark.filterwarnings("ignore::kepsolve.InputWarning")
@pytest.mark.parametrize(
    ("name", "limits", "optimum"),
    [("175", (4, 6), 201), ("201", (4, 3), 381), ("242", (3, 4), 692)],
)
@pytest.mark.slow
def test_preflib_pools_that_cannot_be_listed(shared, name, limits, optimum):
    pool = kepsolve.read(shared / f"preflib/00036-00000{name}.wmd.xz")
    result = kepsolve.solve(pool, "social", max_cycle=limits[0], max_chain=limits[1])
    assert (result.status, result.transplants) == ("optimal", optimum)


@pytest.mark.filterwarnings("ignore::kepsolve.InputWarning")
@pytest.mark.parametrize(("name", "optimum"), [("175", 201), ("201", 381), ("242", 692)])
@pytest.mark.slow
def test_the_assignment_relaxation_proves_the_preflib_optima(shared, name, optimum):
    pool = kepsolve.read(shared / f"preflib/00036-00000{name}.wmd.xz")
    for cycle, chain in product((3, 4), (3, 4, 5, 6)):
        rules = kepsolve.Rules(max_cycle=cycle, max_chain=chain)
        most = Problem(pool, rules, PackingParameters(assignment_arcs=0)).most_transplants(NO_LIMIT)
        assert (most.bound, most.is_met_by(most.plan)) == (optimum, True)


@pytest.mark.filterwarnings("ignore::kepsolve.InputWarning")
def test_two_way_exchanges_with_odd_sets(shared):
    result = kepsolve.solve(kepsolve.read(shared / "inputs/two-way.input.gz"), "social", max_cycle=2)
    assert (result.status, result.transplants) == ("optimal", 402)
