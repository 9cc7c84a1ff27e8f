"""A few findings in plain words. The wording is neutral, and every claim is a number from the rows."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from kepsolve.support.text import counted, listed

from ...studies.solves.metrics import metric_of, own_metrics
from ..settings import MOST_NAMED
from ..statistics import Estimate
from ..sweeps import Point
from ..wording import CLEAR, MAXINT, MAXRP
from . import paper
from .checks import Agreement, agreements, comparisons
from .claims import Claim, gains, keeps, stated
from .families import agents_count, by_family, by_setting, source_label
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
        (("RA",), "An agent that rejects the optimum, while the others accept it,", gains),
        (("RT",), "If all agents reject the optimum, the pool", gains),
    ],
    [
        (("WA",), "An agent that withholds, while the others are truthful,", gains),
        (("WT", "AllWithhold"), "If all agents withhold, the pool", gains),
        (("WA_MaxRP",), "If the programme uses MaxRP, an agent that withholds", gains),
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
    """One for each mechanism of the user's. A sweep of keywords gives only the cost at its two ends."""
    ratios = [ratio for pooled in families.values() for ratio in pooled.values()]
    variants: dict[str, list[str]] = {}
    for function in (one for ratio in ratios for sample in ratio.samples for one in sample.set.functions):
        variants.setdefault(function.name_without(list(dict(function.swept))), []).append(function.name)
    for names in ([*dict.fromkeys(own)] for own in variants.values()):
        sentences = [text for name in dict.fromkeys([names[0], names[-1]]) for text in _cost(families, name)]
        if len(names) == 1:
            _, withholding, rejecting = own_metrics(names[0])
            sentences.append(_sentence(families, [rejecting], "An agent that rejects its plan", gains))
            sentences.append(_sentence(families, [withholding], "An agent that withholds", gains))
        if any(sentences):
            yield " ".join(filter(None, sentences))


def _cost(families: Families, mechanism: str) -> Iterator[str]:
    """What a user's mechanism keeps of the optimum, and how often its plan would be rejected."""
    if fraction := _sentence(families, [mechanism], f"Your mechanism {mechanism}", keeps):
        samples = [
            one for pooled in families.values() if mechanism in pooled for one in pooled[mechanism].samples
        ]
        audits = sum((sample.audits for sample in samples), Counter())
        rejected = f"{audits[False]:,}" if audits[False] else "none"
        unaudited = f", and {audits[None]:,} were not audited in time" * bool(audits[None])
        yield fraction
        plans = counted(audits.total(), "plan")
        yield f"Of its {plans}, {rejected} would be rejected by an agent acting alone{unaudited}."


def first_objective(families: Families) -> Iterator[str]:
    """Without this, a reader takes 100% to mean that nothing is lost."""
    ratios = [ratio for pooled in families.values() for ratio in pooled.values() if ratio.estimate]
    rankings = [ratio.set.rules.objectives for ratio in ratios if not metric_of(ratio.metric).focal]
    if any(ranking != ("count",) for ranking in rankings):
        first = listed(list(dict.fromkeys(ranking[0] for ranking in rankings)))
        later = " The later objectives have a table of their own." * any(
            len(ranking) > 1 for ranking in rankings
        )
        yield f"The percentages for the whole pool count only the first objective, {first}.{later}"


def introduction(families: Families) -> str:
    """The terms of the findings, and what their figures count."""
    ratios = [ratio for pooled in families.values() for ratio in pooled.values() if ratio.estimate]
    if not ratios:
        return ""
    rules = [(ratio.set.rules, metric_of(ratio.metric).focal) for ratio in ratios]
    counts = all(agents_count(own) if focal else own.social_value == "count" for own, focal in rules)
    text = (
        "Agents, such as hospitals or countries, put their pairs into one pool. The optimum is the best plan "
        "for the whole pool. An agent rejects a plan by leaving shared exchanges to match those pairs "
        "itself, and withholds by hiding the pairs that it can match alone. "
        f"Percentages are of {'transplants' if counts else 'what the rules value first'}. {CLEAR}"
    )
    if len(by_family(ratios)) > len(by_setting(ratios)):
        sources = list(dict.fromkeys(source_label(ratio.set) for ratio in ratios))
        text += f" A range spans the figures of the {listed(sources)} pools."
    return text


def sweep_findings(by_key: Mapping[str, Sequence[Point]]) -> Iterator[str]:
    """For each swept key, the ratio that it moves most."""
    for key, points in by_key.items():
        lines: dict[tuple[str, str], list[tuple[float, str, Estimate]]] = {}
        for line, value, measured in points:
            if measured.estimate and measured.is_ratio:
                lines.setdefault((measured.title, line), []).append(
                    (measured.estimate.value, value, measured.estimate)
                )
        if not (lines := {name: own for name, own in lines.items() if len(own) > 1}):
            continue
        ends = {name: (min(own, key=_figure), max(own, key=_figure)) for name, own in lines.items()}
        title, line = max(ends, key=lambda name: ends[name][1][0] - ends[name][0][0])
        (low, at_low, lower), (high, at_high, higher) = ends[title, line]
        text = (
            f'Of all ratios, "{title}" varies most with {key}. For {line}, it is {low:.3f} with '
            f"{key} = {at_low}, and {high:.3f} with {key} = {at_high}."
        )
        if low == high:
            yield f"Changing {key} moves no ratio."
        elif lower.high is None or higher.low is None:
            yield f"{text} That may be chance, since one instance gives no interval."
        else:
            yield text + " That may be chance, since their 95% intervals overlap." * (
                lower.high >= higher.low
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
        f'in {line.family}, "{titled(line.metric)}" is {100 * abs(line.overall.difference):.1f} percentage '
        f"points {'higher' if line.overall.difference > 0 else 'lower'}"
        for line in differing[:MOST_DIFFERENCES]
    ]
    if more := len(differing[MOST_DIFFERENCES:]):
        clauses.append(f"the table of agreement has {more} more")
    if clauses:
        yield f"Averaged over the sets, some results differ from the paper's: {'; '.join(clauses)}."
    elif lines:
        yield "Averaged over the sets, all results agree with the paper's within sampling error."


def chance(samples: Sequence[Sample]) -> Iterator[str]:
    if found := comparisons(samples):
        agreeing = sum(not cell.differs for cell in found)
        yield (
            f"Of the {counted(len(found), 'result')} for single sets, {agreeing:,} "
            f"{'agrees' if agreeing == 1 else 'agree'} with the paper's within sampling error. "
            f"Up to one in {1 / paper.LEVEL:.0f} is expected to disagree by chance."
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
        f"{_named(method)} solved {len(times.solved):,} of {counted(times.planned, 'instance')} "
        f"within {limits_text(times.limits)} s" + f" ({times.pending:,} pending)" * bool(times.pending)
        for method, times in by_method(series).items()
        if times.ended
    ]
    if not clauses:
        return
    text = f"Time to a proven MaxRP plan{place}: {listed(clauses)}."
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
