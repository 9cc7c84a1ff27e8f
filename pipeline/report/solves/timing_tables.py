"""The tables of running times."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from ...studies.solves.columns import PROVEN
from ..document import MISSING, Heading, Record, Table
from . import paper
from .reducer import Series
from .timings import MEANS, SHIFT, Speedup, Times, labels, limits_text, tiebreak_pairs

Columns = Mapping[Heading, Callable[[Times], str]]

SOLVED = "mean over solved"
COUNTED = "with time-outs"
TIME_OUTS = (
    f"The median and the shifted geometric mean (SGM, shift {SHIFT:g} s) count a time-out as its limit; "
    "≥ marks a figure that is therefore a lower bound. Failed and pending solves are in neither."
)
PAPER = (
    f"The paper ran {paper.TIMED_INSTANCES} instances a set with a limit of {paper.TIME_LIMIT:,} s, on "
    "another machine and solver: its times are no baseline for a speed-up."
)


def number(value: float | None) -> str:
    """At least two significant digits for all that is a hundredth or more."""
    if value is None:
        return MISSING
    return f"{value:,.{3 if value < 0.1 else 2 if value < 10 else 1}f}"


def _count(*statuses: str) -> Callable[[Times], str]:
    return lambda times: str(len(times.having(*statuses)))


def _mean(field: str) -> Callable[[Times], str]:
    if field.endswith("seconds"):
        return lambda times: number(times.mean(field))
    return lambda times: MISSING if (mean := times.mean(field)) is None else f"{mean:,.1f}"


def _theirs(field: str, spec: str = ",.2f") -> Callable[[Times], str]:
    def show(times: Times) -> str:
        value = getattr(paper.published_timing(times.series[0]), field, None)
        return MISSING if value is None else format(value, spec)

    return show


BASIS: Columns = {
    "limit (s)": lambda times: limits_text(times.limits),
    "instances": lambda times: str(times.planned),
    "solved": _count(*PROVEN),
}
UNSOLVED: Columns = {
    ("unsolved", "timed out"): _count("time_limit"),
    ("unsolved", "failed"): _count("failed"),
    ("unsolved", "pending"): lambda times: str(times.pending),
}
ROBUST: Columns = {
    (COUNTED, "median (s)"): lambda times: "≥ " * times.median_is_bound + number(times.median),
    (COUNTED, "SGM (s)"): lambda times: "≥ " * bool(times.having("time_limit")) + number(times.shifted_mean),
}
PAPER_TIME: Columns = {
    ("paper", "solved of 30"): _theirs("solved_of_30", ".0f"),
    ("paper", "mean (s)"): _theirs("seconds"),
}


def _record(series: Series) -> Record:
    times = Times([series])
    theirs = paper.published_timing(series)
    return {
        **labels(series),
        "time_limit": max(times.limits),
        "time_limit_min": min(times.limits),
        "instances": times.planned,
        "solved": len(times.solved),
        "infeasible": len(times.having("infeasible")),
        "timed_out": len(times.having("time_limit")),
        "failed": len(times.having("failed")),
        "pending": times.pending,
        **{field: times.mean(field) for field in MEANS},
        "median_seconds": times.median,
        "sgm_seconds": times.shifted_mean,
        "worst_plan_over_bound": times.worst_plan,
        **({f"paper_{name}": value for name, value in theirs._asdict().items()} if theirs else {}),
    }


def _table(
    name: str, title: str, caption: str, series: Sequence[Series], ours: Columns, theirs: Columns
) -> list[Table]:
    infeasible: Columns = {"infeasible": _count("infeasible")} if Times(series).having("infeasible") else {}
    columns = {**BASIS, **infeasible, **ours}
    caption += " The solved include those that are proven infeasible." * bool(infeasible)
    if any(map(paper.published_timing, series)):
        columns, caption = {**columns, **theirs}, f"{caption} {PAPER}"
    rows = [[one.set.name, one.method, *(show(Times([one])) for show in columns.values())] for one in series]
    records = [_record(one) for one in series]
    return [Table(name, title, caption, ["set", "algorithm", *columns], rows, 2, records)] if rows else []


def timing_table(series: Sequence[Series]) -> list[Table]:
    ours: Columns = {
        **UNSOLVED,
        "mean (s)": _mean("seconds"),
        **ROBUST,
        (COUNTED, "plan / bound"): lambda times: (
            "" if times.worst_plan is None else f"{times.worst_plan:.3f}"
        ),
    }
    caption = (
        f"The mean is over the solved instances. {TIME_OUTS} Plan / bound is the worst of the time-outs: "
        "each of their plans reaches at least this fraction of the best rejection-proof value."
    )
    return _table("timings", "Running time of MaxRP", caption, series, ours, PAPER_TIME)


def terminal_table(series: Sequence[Series]) -> list[Table]:
    ours: Columns = {"mean (s)": _mean("seconds"), "median (s)": ROBUST[COUNTED, "median (s)"]}
    caption = "The mean is over the solved instances. The median counts a time-out as its limit."
    tables = _table("timings", "Running time of MaxRP", caption, series, ours, PAPER_TIME)
    return [replace(table, columns=[_stacked(*heading) for heading in table.headings]) for table in tables]


def _stacked(group: str, heading: str) -> tuple[str, str]:
    """A heading on two lines, to keep the terminal's table narrow."""
    if group:
        return group, heading.replace("solved ", "").replace(" (s)", "")
    return (heading.removesuffix(" (s)"), "(s)") if heading.endswith("(s)") else ("", heading)


def work_table(series: Sequence[Series]) -> list[Table]:
    titles = {"master_seconds": "master (s)", "constraints": "constraints", "iterations": "iterations"}
    ours: Columns = {
        (SOLVED, "total (s)"): _mean("seconds"),
        **{(SOLVED, title): _mean(field) for field, title in titles.items()},
    }
    theirs: Columns = {("paper", title): _theirs(field) for field, title in titles.items()}
    caption = (
        "For row generation: time in the master program, subset rejection constraints and master solves. "
        "For branch-and-cut: time in linear programs, cuts and nodes."
    )
    return _table("work", "The work behind the times", caption, series, ours, theirs)


def tiebreak_table(series: Sequence[Series]) -> list[Table]:
    titles = {"seconds": "total (s)", "master_seconds": "master (s)", "iterations": "iterations"}
    ours: Columns = {**{(SOLVED, title): _mean(field) for field, title in titles.items()}, **ROBUST}
    theirs: Columns = {
        **PAPER_TIME,
        ("paper", "master (s)"): _theirs("master_seconds"),
        ("paper", "iterations"): _theirs("iterations"),
    }
    caption = f"The tiebreak prefers internal exchanges. A set's two lines share their instances. {TIME_OUTS}"
    title = "Row generation with and without the tiebreak"
    return _table("tiebreak", title, caption, tiebreak_pairs(series), ours, theirs)


def speedup_table(speedups: Sequence[Speedup]) -> list[Table]:
    rows: list[list[str]] = []
    records: list[Record] = []
    for one in speedups:
        value, low, high = one.estimate
        sides = [
            cell for side in (0, 1) for cell in (limits_text(one.limits(side)), str(one.time_outs(side)))
        ]
        interval = "" if low is None else f"[{number(low)}, {number(high)}]"
        names = [one.set_name or "all sets", one.method, one.baseline]
        rows.append([*names, str(len(one.pairs)), *sides, f"{one.sign}{number(value)}×", interval])
        records.append(
            {
                **dict(zip(("set", "algorithm", "baseline"), names, strict=True)),
                "instances": len(one.pairs),
                "time_limit": max(one.limits(0)),
                "timed_out": one.time_outs(0),
                "baseline_time_limit": max(one.limits(1)),
                "baseline_timed_out": one.time_outs(1),
                "speedup": value,
                "low": low,
                "high": high,
            }
        )
    caption = (
        "The geometric mean of the baseline's time over the algorithm's, on the instances that both ran "
        "without failing. A time-out counts as its limit, so ≥ and ≤ mark bounds; with time-outs on both "
        "sides the true figure may lie either way."
    )
    limits = [(side, title) for side in ("algorithm", "baseline") for title in ("limit (s)", "timed out")]
    headings: list[Heading] = [
        "set",
        "algorithm",
        "baseline",
        "instances",
        *limits,
        "speed-up",
        "95% interval",
    ]
    return [Table("speedup", "Paired speed-up", caption, headings, rows, 3, records)] if rows else []
