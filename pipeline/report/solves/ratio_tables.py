"""The tables of the ratio metrics."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ...studies.solves.metrics import in_order, metric_of, own_metrics
from ..document import MISSING, Heading, Marked, Table
from ..wording import MAXINT, MAXRP
from . import paper
from .families import by_set
from .meanings import distinct, legend, words
from .ratios import Families, Ratio, percent, record


class Topic(NamedTuple):
    name: str
    title: str
    metrics: tuple[str, ...]
    caption: str


STRATEGIES = Topic(
    "strategies",
    "Withholding and rejection under the social optimum",
    ("WA", "RA", "WT", "RT"),
    "WA and RA: what one agent gets when it alone withholds or rejects, over what it gets when nobody does. "
    "WT and RT: the fraction of the optimum that is left when all agents withhold or reject.",
)
MECHANISMS = Topic(
    "mechanisms",
    "Fraction of the optimum that each mechanism reaches",
    ("MaxRP", "MaxInt", "AllWithhold"),
    f"MaxRP is {MAXRP}. MaxInt is {MAXINT}. AllWithhold is the same figure as WT.",
)
WITHHOLDING = Topic(
    "withholding",
    "Withholding under each mechanism",
    ("WA", "WA_MaxRP", "WA_MaxInt"),
    "What one agent gets when it alone withholds, over what it gets when nobody does: under the social "
    "optimum (WA), MaxRP and MaxInt. Above 1, withholding pays.",
)

MOST_SIDE_BY_SIDE = 3

SIGNS = {
    "†": "† Differs from the paper by more than sampling explains.",
    "*": "* Some instances are unsolved. Where a mechanism timed out, the range runs from its plans to its "
    "bounds. Other unsolved instances are left out, which may bias the figure.",
    "‡": "‡ Instances are left out where a mechanism has no plan that meets the rules.",
}


def _theirs(ratio: Ratio) -> str:
    value = paper.published_ratio(ratio.set, ratio.metric)
    return MISSING if value is None else f"{value:.3f}"


def _value(ratio: Ratio) -> str:
    return (ratio.text() or MISSING) + ratio.signs


def _ours(ratio: Ratio) -> str:
    comparison = paper.compare(ratio.samples[0])
    return Marked(_value(ratio) + "†") if comparison and comparison.differs else _value(ratio)


def _interval(ratio: Ratio) -> str:
    return ratio.estimate.interval() if ratio.estimate else ""


def _grid(
    topic: Topic, ratios: Sequence[Ratio], columns: Mapping[str, Callable[[Ratio], str]]
) -> list[Table]:
    """One line a set, and these columns under each metric. No table if the study has none of the metrics."""
    ratios = [ratio for ratio in ratios if ratio.metric in topic.metrics]
    metrics = [name for name in topic.metrics if any(ratio.metric == name for ratio in ratios)]
    counts = ["unsolved"] + ["infeasible"] * any(ratio.infeasible for ratio in ratios)
    rows = []
    for name, members in by_set(ratios).items():
        found = {ratio.metric: ratio for ratio in members}
        cells = [show(found[m]) if m in found else "" for m in metrics for show in columns.values()]
        gone = [str(max(getattr(ratio, count) for ratio in members)) for count in counts]
        rows.append([name, str(members[0].planned), *gone, *cells])
    notes = [note for sign, note in SIGNS.items() if any(sign in cell for row in rows for cell in row[1:])]
    headings: list[Heading] = [
        "set",
        "instances",
        *counts,
        *((name, title) for name in metrics for title in columns),
    ]
    if "paper" in columns and any(ratio.set.profile == ratio.set.family for ratio in ratios):
        notes.append("The paper's figures fit the -web variants of the profiles, and not the published ones.")
    caption = " ".join([topic.caption, *notes]).strip()
    table = Table(topic.name, topic.title, caption, headings, rows, records=[record(r) for r in ratios])
    return [table] if rows else []


def _in_paper(topic: Topic, ratios: Sequence[Ratio]) -> bool:
    return any(ratio.metric in topic.metrics and _theirs(ratio) != MISSING for ratio in ratios)


def ratio_table(topic: Topic, ratios: Sequence[Ratio]) -> list[Table]:
    if _in_paper(topic, ratios):
        return _grid(topic, ratios, {"ours": _ours, "95% interval": _interval, "paper": _theirs})
    return _grid(topic, ratios, {"ratio": _value, "95% interval": _interval})


def terminal_table(topic: Topic, ratios: Sequence[Ratio]) -> list[Table]:
    names = [name for name in topic.metrics if any(ratio.metric == name for ratio in ratios)]
    topic = topic._replace(caption=legend(names))
    if _in_paper(topic, ratios):
        return _grid(topic, ratios, {"ours (paper)": lambda ratio: f"{_ours(ratio)} ({_theirs(ratio)})"})
    return _grid(topic, ratios, {"": _value})


def own_topics(ratios: Sequence[Ratio]) -> list[Topic]:
    """One for each mechanism of the user's."""
    names = dict.fromkeys(function.name for ratio in ratios for function in ratio.set.functions)
    caption = (
        "Its fraction of the optimum, and what one agent gets under it by withholding (WA) or rejecting "
        "(RA), over what it gets otherwise."
    )
    return [
        Topic(f"own-{k}", f"Your mechanism {name}", own_metrics(name), caption)
        for k, name in enumerate(names, 1)
    ]


def mechanisms_topic(own: Sequence[Topic]) -> Topic:
    return MECHANISMS._replace(metrics=(*MECHANISMS.metrics, *(topic.metrics[0] for topic in own)))


def losses_table(ratios: Sequence[Ratio]) -> list[Table]:
    caption = "The share of instances in which the strategy leaves the focal agent worse off, and better off."
    focal = tuple(name for name in in_order(ratio.metric for ratio in ratios) if metric_of(name).focal)
    topic = Topic("losses", "How often a strategy loses and gains", focal, caption)
    return _grid(topic, ratios, {"loses": _share(-1), "gains": _share(1)})


def _share(sign: int) -> Callable[[Ratio], str]:
    return lambda ratio: percent(ratio.share(sign)) + ratio.signs


def overview_table(families: Families) -> list[Table]:
    """Each metric over all the sets of each family."""
    records = []
    for label, pooled in families.items():
        for name, ratio in pooled.items():
            value, low, high = ratio.estimate or (None,) * 3
            numbers = {"value": value, "low": low, "high": high, "value_max": ratio.value_max}
            counts = {"sets": len(ratio.samples), "instances": ratio.instances, "unsolved": ratio.unsolved}
            records.append(
                {"family": label, "metric": name, **numbers, **counts, "infeasible": ratio.infeasible}
            )
    names = distinct(in_order(name for pooled in families.values() for name in pooled))
    columns = "instances", "ratio", "95% interval"

    def cells(pooled: Mapping[str, Ratio], name: str) -> tuple[str, ...]:
        ratio = pooled.get(name) or pooled.get("AllWithhold" if name == "WT" else name)
        return (str(ratio.instances), _value(ratio), _interval(ratio)) if ratio else ("", "", "")

    caption = "Ratios of sums over all the instances of a family, so that large pools weigh more."
    headings: list[Heading]
    if side_by_side := len(families) <= MOST_SIDE_BY_SIDE:
        headings = ["metric", "meaning", *((label, heading) for label in families for heading in columns)]
        rows = [[n, words(n), *(cell for own in families.values() for cell in cells(own, n))] for n in names]
    else:
        headings = ["family", *names]
        rows = [[label, *(cells(own, name)[1] for name in names)] for label, own in families.items()]
        caption += f" The CSV file has their intervals. {legend(names)}"
    if "WT" in names and any(line["metric"] == "AllWithhold" for line in records):
        caption += " WT is also called AllWithhold, where it stands beside the mechanisms."
    for sign, count in (("*", "unsolved"), ("‡", "infeasible")):
        caption += f" {SIGNS[sign]}" * any(line[count] for line in records)
    labels = 2 if side_by_side else 1
    return [Table("overview", "All sets together", caption, headings, rows, labels, records)] if rows else []
