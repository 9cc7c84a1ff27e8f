"""How pools, results and comparisons print, and show in a notebook."""

from xml.etree import ElementTree

import kepsolve
from kepsolve import Pool
from tests.kepsolve.model.test_value_functions import POOL


def cells(answer):
    page = ElementTree.fromstring(f"<div>{answer._repr_html_()}</div>")
    assert page.find(".//script") is None
    return [["".join(cell.itertext()) for cell in row] for row in page.iter("tr")]


def test_answers_print_briefly():
    plan = kepsolve.assess(POOL)
    assert repr(plan.result) == "<Result of maxrp: 3 transplants, value 3 (optimal)>"
    assert repr(plan) == "<Assessment of maxrp: 3 transplants, value 3 (optimal), price 1>"
    assert repr(kepsolve.solve(POOL, require=["x"])) == "<Result of maxrp: infeasible>"
    assert repr(kepsolve.repair(POOL, plan, ["a:b"])).startswith("<Repaired of maxrp: 4 transplants")
    comparison = kepsolve.compare(POOL)
    assert isinstance(comparison, dict)
    assert repr(comparison).splitlines()[2].split() == ["social", "optimal", "no", "4", "3", "3"]


def test_tables_have_the_figures():
    assert cells(POOL)[1:] == [["north", "3", "0", "3", "2", "2"], ["south", "2", "0", "0", "2", "2"]]
    rows = cells(kepsolve.assess(POOL, "social"))
    assert (rows[1], rows[-1]) == (["north", "2", "2", "3"], ["cycle b -> y -> b", "2"])
    assert "some agent would reject" in cells(kepsolve.solve(POOL, require=["x"]))[1][0]


def test_names_stay_text_and_long_tables_are_cut_short():
    name = "<script>$1 & $2</script>"
    pool = Pool.build([(name, "b"), ("b", name)], {name: name, "b": name})
    for answer in (pool, kepsolve.solve(pool), kepsolve.compare(pool, {name: lambda pool, rules: []})):
        assert name in [row[0] for row in cells(answer)]
    assert cells(Pool.build([], {k: k for k in range(100)}))[-1] == ["and 70 more"]
