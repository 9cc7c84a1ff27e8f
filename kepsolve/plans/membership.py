"""What agents add to each other, in tables. Nothing here is escaped yet."""

from kepsolve.model.plan_in_context import Assessment
from kepsolve.model.results import Result
from kepsolve.plans.grids import UNPROVEN, Grid
from kepsolve.plans.wording import UNKNOWN, amount, figure, not_worked_out
from kepsolve.support.text import listed

NO_PLAN = "no plan"
_TIES = "Each figure comes from one best plan. An equally good plan may divide the transplants otherwise."


def facts(plan: Result | Assessment) -> dict[str, str]:
    if not isinstance(plan, Assessment) or not plan.without:
        return {}
    return {
        "Without": f"{listed(plan.without)}, whose pairs, donors, required recipients and limits take no part"
    }


def _signed(value: float) -> str:
    return "+" * (value > 0) + figure(value)


def _cell(text: str | None, *sources: Result | None) -> str:
    """The ``text`` of a figure that is worked out from these results."""
    if any(each and each.status == "infeasible" for each in sources):
        return NO_PLAN
    if text is None:
        return UNKNOWN
    return text + "*" * any(each and each.status != "optimal" for each in sources)


def _grid(rows: list[list[str]], result: Result, *notes: str) -> Grid:
    cells = [cell for row in rows[1:] for cell in row[1:]]
    marks = {"*": f"* {UNPROVEN}", UNKNOWN: f"{UNKNOWN} {not_worked_out(result)}"}
    marks[NO_PLAN] = f"{NO_PLAN}: the mechanism has none that meets the rules"
    used = [note for mark, note in marks.items() if any(cell.endswith(mark) for cell in cells)]
    return Grid(rows, [*used, *notes, _TIES])


def _leaving_grid(plan: Assessment) -> Grid:
    """Each agent's transplants with everyone, and in the assessed plan."""
    sides, gone = (plan.with_all, plan.result), listed(plan.without)
    rows = [["Transplants to", "With all", f"Without {gone}", "Change"]]
    for name in (*plan.result.agents, None):
        counts = [
            (each.agents[name] if name else each).transplants if each and each.is_complete else None
            for each in sides
        ]
        change = None if counts[0] is None or counts[1] is None else _signed(counts[1] - counts[0])
        cells = [_cell(None if n is None else str(n), each) for n, each in zip(counts, sides, strict=True)]
        rows.append([name or "All", *cells, _cell(change, *sides)])
    return _grid(rows, plan.result)


def _contributions_grid(plan: Assessment) -> Grid:
    result = plan.result
    rows = [["Agent", "Others with it", "Others without it", "Adds to the others", "Gets from them"]]
    for name, each in (plan.contributions or {}).items():
        kind, absent = plan.rules.of(name).value, (plan.without_each or {})[name]
        gets = (
            None
            if each.gets is None
            else _signed(each.gets)
            if kind == "count"
            else amount(each.gets, kind, plan.rules)
        )
        rows.append(
            [
                name,
                _cell(None if each.others_with is None else str(each.others_with), result),
                _cell(None if each.others_without is None else str(each.others_without), absent),
                _cell(None if each.adds is None else _signed(each.adds), result, absent),
                _cell(gets, result),
            ]
        )
    meaning = "An agent adds transplants to the others' recipients. It gets its value less its best alone."
    return _grid(rows, result, meaning)


def grids(plan: Result | Assessment) -> dict[str, Grid]:
    """The tables that were asked for, by title."""
    found = {}
    if isinstance(plan, Assessment) and plan.without:
        found[f"What changes without {listed(plan.without)}"] = _leaving_grid(plan)
    if isinstance(plan, Assessment) and plan.without_each is not None:
        found["What each agent adds to the others, and gets from them"] = _contributions_grid(plan)
    return found
