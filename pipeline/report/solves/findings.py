"""The findings in words. The wording is neutral, and every claim is a number from the rows."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from kepsolve.support.text import counted

from ...studies.solves.metrics import METRICS
from . import paper
from .checks import comparisons
from .ratios import Ratio, percent
from .reducer import Sample, Series
from .timing_tables import number
from .timings import Speedup, by_method, contradictions, limits_text

Families = Mapping[str, Mapping[str, Ratio]]


def _remarks(ratio: Ratio) -> str:
    remarks = []
    if (losing := ratio.share(-1)) is not None:
        remarks.append(f"a loss in {percent(losing)} of instances" if losing else "a loss in no instance")
    if ratio.unsolved:
        remarks.append(f"{ratio.unsolved:,} of {ratio.planned:,} instances unsolved")
    return f" ({', '.join(remarks)})" if remarks else ""


def _interval(ratio: Ratio, spec: str, origin: int = 0) -> str:
    if ratio.estimate is None or ratio.estimate.low is None or ratio.estimate.high is None:
        return ""
    return f" [{ratio.estimate.low - origin:{spec}}, {ratio.estimate.high - origin:{spec}}]"


def _change(ratio: Ratio) -> str:
    assert ratio.estimate
    return f"{ratio.estimate.value - 1:+z.1%}{_interval(ratio, '+z.1%', 1)}"


def _level(ratio: Ratio) -> str:
    return ratio.text(".2%") + _interval(ratio, ".2%")


# The metrics of a finding, of which the first that the study has is used; its opening; its figure.
FINDINGS: list[tuple[tuple[str, ...], str, Callable[[Ratio], str]]] = [
    (("WA",), "When one agent withholds under the social optimum, its own {unit} by", _change),
    (("RA",), "When one agent rejects the social optimum, its own {unit} by", _change),
    (("WT", "AllWithhold"), "When all agents withhold, the pool's {unit} by", _change),
    (("RT",), "When all agents reject, the pool's {unit} by", _change),
    (("MaxRP",), "Of the social optimum, the best rejection-proof plan (MaxRP) preserves", _level),
    (("MaxInt",), "Of the social optimum, putting internal exchanges first (MaxInt) preserves", _level),
    (("WA_MaxRP",), "When one agent withholds under MaxRP, its own {unit} by", _change),
    (("WA_MaxInt",), "When one agent withholds under MaxInt, its own {unit} by", _change),
]


def ratio_findings(families: Families) -> Iterator[str]:
    for metrics, opening, figure in FINDINGS:
        found = {
            label: known[0]
            for label, pooled in families.items()
            if (known := [pooled[name] for name in metrics if name in pooled and pooled[name].estimate])
        }
        if found:
            scored = any(map(_scored, found.values()))
            clauses = [f"{figure(ratio)} in {label}{_remarks(ratio)}" for label, ratio in found.items()]
            unit = "value changes" if scored else "transplants change"
            yield f"{opening.format(unit=unit)} {'; '.join(clauses)}."


def _scored(ratio: Ratio) -> bool:
    rules = ratio.set.rules
    return (rules.agent_value if METRICS[ratio.metric].focal else rules.social_value) == "score"


def agreement_findings(samples: Sequence[Sample]) -> Iterator[str]:
    if found := comparisons(samples):
        marks = sum(cell.differs for cell in found)
        yield (
            f"Ratios that differ from the paper's by more than sampling explains: {marks} of the "
            f"{len(found)} compared. Chance alone would mark up to about {paper.LEVEL * len(found):.1f}."
        )


def profile_findings(samples: Sequence[Sample], series: Sequence[Series]) -> Iterator[str]:
    shown = paper.shown_beside(samples, series)
    if profiles := sorted({origin.family for origin in shown if origin.profile == origin.family}):
        yield (
            f"This study uses the published parameters of {' and '.join(profiles)}. The paper's figures are "
            "shown for reference: they fit the -web variants, so differences are to be expected."
        )


def timing_findings(series: Sequence[Series], speedups: Sequence[Speedup]) -> Iterator[str]:
    if wrong := contradictions(series):
        yield (
            f"ERROR: on {counted(len(wrong), 'instance')} one algorithm's plan beats another's proven "
            f"bound, first on {wrong[0]}. That is a defect in kepsolve: please report it."
        )
    clauses = [
        f"{_named(method)} solved {len(times.having('optimal')):,} of {counted(times.planned, 'instance')} "
        f"(limit {limits_text(times.limits)} s, median {'≥ ' * times.median_is_bound}{number(times.median)} s"
        + (f", {times.pending:,} pending)" if times.pending else ")")
        for method, times in by_method(series).items()
        if times.ended
    ]
    if clauses:
        yield f"For MaxRP, {'; '.join(clauses)}."
    overall = [one for one in speedups if one.set_name is None]
    # The table has every pair. Here the first for each algorithm is enough.
    for one in reversed({one.method: one for one in reversed(overall)}.values()):
        stopped = one.time_outs(0) + one.time_outs(1)
        yield (
            f"On the {counted(len(one.pairs), 'instance')} that both ran, the speed-up of "
            f"{_named(one.method)} over {_named(one.baseline)} is {one.sign}{number(one.estimate.value)}× "
            "in geometric mean"
            + (f", with {counted(stopped, 'time-out')} counted at the limit." if stopped else ".")
        )


def _named(method: str) -> str:
    return method.replace(", no tiebreak", " without the tiebreak")
