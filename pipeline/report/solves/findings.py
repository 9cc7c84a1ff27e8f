"""A few findings in plain words. The wording is neutral, and every claim is a number from the rows."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from kepsolve.support.text import counted

from ...studies.solves.metrics import METRICS, metric_of, own_metrics
from ..settings import MOST_NAMED
from ..statistics import Estimate
from ..sweeps import Point
from ..wording import MAXINT, MAXRP, joined
from . import paper
from .checks import Agreement, agreements, comparisons
from .claims import Claim, gains, keeps, stated
from .families import agents_count, by_family, by_setting
from .meanings import distinct, titled
from .ratios import Families
from .reducer import Sample, Series
from .timing_tables import number
from .timings import Speedup, by_method, contradictions, limits_text, speedups

MOST_DIFFERENCES = 4

# Each finding is a list of sentences. A sentence is said if the study has any of its metrics.
FINDINGS: list[list[tuple[tuple[str, ...], str, Claim]]] = [
    [
        (("MaxRP",), f"{MAXRP.capitalize()} (MaxRP)", keeps),
        (("MaxInt",), f"{MAXINT.capitalize()} (MaxInt)", keeps),
    ],
    [
        (("RA",), "By rejecting the optimum, one agent", gains),
        (("RT",), "If all agents reject it, the pool", gains),
    ],
    [
        (("WA",), "By withholding pairs from the optimum, one agent", gains),
        (("WT", "AllWithhold"), "If all agents withhold, the pool", gains),
        (("WA_MaxRP",), "Where the plan is the best rejection-proof one, an agent that withholds", gains),
    ],
]
# Said only where nothing else is.
LAST_RESORT = (("WA_MaxInt",), f"Under MaxInt, which is {MAXINT}, an agent that withholds", gains)


def ratio_findings(families: Families) -> list[str]:
    found = [" ".join(filter(None, (_sentence(families, *each) for each in group))) for group in FINDINGS]
    return list(filter(None, found if any(found) else [_sentence(families, *LAST_RESORT)]))


def _sentence(families: Families, metrics: Sequence[str], subject: str, claim: Claim) -> str:
    ratios = [own[0] for pooled in families.values() if (own := [pooled[m] for m in metrics if m in pooled])]
    if not any(ratio.estimate for ratio in ratios):
        return ""
    gone = {name: sum(getattr(ratio, name) for ratio in ratios) for name in ("unsolved", "infeasible")}
    planned = sum(ratio.planned for ratio in ratios)
    notes = ", ".join(f"{count:,} of {planned:,} instances {name}" for name, count in gone.items() if count)
    text = f"{subject} {stated(ratios, claim)}"
    if notes:
        text = f"{text[:-1]}; {notes})" if text.endswith(")") else f"{text} ({notes})"
    return f"{text}."


def own_findings(families: Families) -> Iterator[str]:
    """One for each mechanism of the user's."""
    ratios = [ratio for pooled in families.values() for ratio in pooled.values()]
    for name in dict.fromkeys(
        function.name for ratio in ratios for s in ratio.samples for function in s.set.functions
    ):
        fraction, withholding, rejecting = own_metrics(name)
        samples = [sample for ratio in ratios if ratio.metric == fraction for sample in ratio.samples]
        audits = sum((sample.audits for sample in samples), Counter())
        rejected = f"{audits[False]:,}" if audits[False] else "none"
        sentences = [
            _sentence(families, [fraction], f"Your mechanism {name}", keeps),
            f"Of its {counted(audits.total(), 'plan')}, {rejected} would be rejected"
            + " by an agent acting alone" * (not audits[False])
            + f", and {audits[None]:,} were not audited in time" * bool(audits[None])
            + ".",
            _sentence(families, [rejecting], "By rejecting, one agent", gains),
            _sentence(families, [withholding], "By withholding, it", gains),
        ]
        if sentences[0]:
            yield " ".join(filter(None, sentences))


def first_objective(families: Families) -> Iterator[str]:
    """Without this, a reader takes 100% to mean that nothing is lost."""
    ratios = [ratio for pooled in families.values() for ratio in pooled.values() if ratio.estimate]
    rankings = [ratio.set.rules.objectives for ratio in ratios if not metric_of(ratio.metric).focal]
    if any(ranking != ("count",) for ranking in rankings):
        first = joined(list(dict.fromkeys(ranking[0] for ranking in rankings)))
        later = " The later ones have a table of their own." * any(len(ranking) > 1 for ranking in rankings)
        yield f"The pool's figures are in the first objective: {first}.{later}"


def basis(families: Families) -> str:
    """What the figures of the findings count."""
    ratios = [ratio for pooled in families.values() for ratio in pooled.values() if ratio.estimate]
    rules = [(ratio.set.rules, metric_of(ratio.metric).focal) for ratio in ratios]
    counts = all(agents_count(own) if focal else own.social_value == "count" for own, focal in rules)
    text = (
        "The percentages are of transplants."
        if counts
        else "The percentages are of what the rules value first."
    )
    ranges = (
        " Where a finding gives a range, its ends are the lowest and the highest figure among the sources of "
        "pools that this plot's legend lists under the same rules."
    )
    return text + ranges * (len(by_family(ratios)) > len(by_setting(ratios)))


def sweep_findings(by_key: Mapping[str, Sequence[Point]]) -> Iterator[str]:
    """For each swept key, the metric that it moves most."""
    for key, points in by_key.items():
        lines: dict[tuple[str, str], list[tuple[float, str, Estimate]]] = {}
        for line, value, measured in points:
            if measured.estimate and (measured.name in METRICS or ":" in measured.name):
                lines.setdefault((measured.name, line), []).append(
                    (measured.estimate.value, value, measured.estimate)
                )
        if not (lines := {name: own for name, own in lines.items() if len(own) > 1}):
            continue
        ends = {name: (min(own, key=_figure), max(own, key=_figure)) for name, own in lines.items()}
        metric, line = max(ends, key=lambda name: ends[name][1][0] - ends[name][0][0])
        (low, at_low, lower), (high, at_high, higher) = ends[metric, line]
        figures = f"in {line} it is {low:.3f} with {at_low}, and {high:.3f} with {at_high}"
        if low == high:
            yield f"Changing {key} moves no ratio."
        elif lower.high is not None and higher.low is not None and lower.high < higher.low:
            yield f'Changing {key} moves the ratio for "{titled(metric)}" most: {figures}.'
        else:
            doubt = (
                "one instance gives no interval"
                if None in (*lower, *higher)
                else "their 95% intervals overlap"
            )
            yield (
                f'Over the values of {key}, the ratio for "{titled(metric)}" varies most: {figures}. '
                f"That may be chance, since {doubt}."
            )


def _figure(point: tuple[float, str, Estimate]) -> float:
    return point[0]


def paper_findings(samples: Sequence[Sample], series: Sequence[Series], ties: Iterable[str]) -> list[str]:
    """The other tie-breaks are meant to differ, so they speak only where the default is absent."""
    has_default = any(sample.has_tie_breaks and sample.set.ties is None for sample in samples)
    samples = [sample for sample in samples if sample.set.ties is None or not has_default]
    sentences = [*_differences(agreements(samples)), *chance(samples), *ties]
    shown = paper.shown_beside(samples, series)
    if profiles := sorted({origin.family for origin in shown if origin.profile == origin.family}):
        sentences.append(
            f"This study uses the published parameters of {' and '.join(profiles)}. The paper's figures fit "
            "the -web variants, so differences are to be expected."
        )
    return [" ".join(sentences)] if sentences else []


def _differences(lines: Sequence[Agreement]) -> Iterator[str]:
    shown = distinct(line.metric for line in lines)
    differing = [line for line in lines if line.overall.differs and line.metric in shown]
    differing.sort(key=lambda line: -abs(line.overall.difference))
    clauses = [
        f'"{titled(line.metric)}" is {100 * abs(line.overall.difference):.1f} points '
        f"{'higher' if line.overall.difference > 0 else 'lower'} in {line.family}"
        for line in differing[:MOST_DIFFERENCES]
    ]
    if more := len(differing[MOST_DIFFERENCES:]):
        clauses.append(f"{more} more that the checks below list")
    if clauses:
        yield f"We differ from the paper, on average over the sets: {joined(clauses)}."
    elif lines:
        yield "On average over the sets, we differ from the paper in no ratio by more than sampling explains."


def chance(samples: Sequence[Sample]) -> Iterator[str]:
    if found := comparisons(samples):
        marks = sum(cell.differs for cell in found)
        yield (
            f"We compared {counted(len(found), 'ratio')} of single sets with the paper's, and "
            f"{marks or 'none'} {'differs' if marks <= 1 else 'differ'} by more than sampling explains. "
            f"The test wrongly marks up to one ratio in {1 / paper.LEVEL:.0f}, so up to about "
            f"{paper.LEVEL * len(found):.1f} such marks are expected even if nothing really differs."
        )


def errors(series: Sequence[Series]) -> Iterator[str]:
    if wrong := contradictions(series):
        yield (
            f"ERROR: on {counted(len(wrong), 'instance')} one algorithm's plan beats another's proven "
            f"bound, first on {wrong[0]}. That is a defect in kepsolve: please report it."
        )


def timing_findings(series: Sequence[Series], seed: int) -> Iterator[str]:
    """One for each setting. Of many settings only the counts are added up, since a mean would blend them."""
    groups = by_setting(series)
    if len(groups) > MOST_NAMED:
        yield from _timing(series, f" under all {len(groups):,} settings", None)
        return
    for name, members in groups.items():
        overall = next((one for one in speedups(members, seed) if one.set_name is None), None)
        yield from _timing(members, f" with {name}" * (len(groups) > 1), overall)


def _timing(series: Sequence[Series], place: str, one: Speedup | None) -> Iterator[str]:
    """``one`` is the speed-up of the first pair of algorithms. The table has every pair."""
    clauses = [
        f"{_named(method)} proved {len(times.solved):,} of {counted(times.planned, 'instance')} "
        f"within {limits_text(times.limits)} s" + f" ({times.pending:,} pending)" * bool(times.pending)
        for method, times in by_method(series).items()
        if times.ended
    ]
    if not clauses:
        return
    text = f"In the search for the best rejection-proof plan{place}, {joined(clauses)}."
    if one:
        stopped = one.time_outs(0) + one.time_outs(1)
        bound = {"≥ ": "at least ", "≤ ": "at most "}.get(one.sign, "")
        text += (
            f" On the {counted(len(one.pairs), 'instance')} that both ran, {_named(one.method)} was {bound}"
            f"{number(one.estimate.value)} times as fast as {_named(one.baseline)}"
            + (f", with {counted(stopped, 'time-out')} counted at the limit." if stopped else ".")
        )
        if one.estimate.includes(1):
            text += f" Neither is clearly faster: the 95% interval {one.estimate.interval('.2f')} includes 1."
    yield text


def _named(method: str) -> str:
    return method.replace(", no tiebreak", " without the tiebreak")
