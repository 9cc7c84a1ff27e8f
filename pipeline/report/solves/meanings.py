"""The metrics in plain words."""

from collections.abc import Iterable

from ..wording import MAXINT

TERMS = (
    "An agent is a hospital or a country. It rejects a plan by dropping some of the exchanges that it "
    "shares and matching those pairs among its own. It withholds by hiding the pairs that it can match "
    "alone. The optimum is the best plan for all together, whether or not an agent would reject it. "
    "A plan is rejection-proof, or safe, if no agent gains by rejecting it when acting alone: that says "
    f"nothing of agents who act together. MaxRP is the best such plan. MaxInt is {MAXINT}."
)
_WORDS = {
    "WA": "one agent withholds",
    "RA": "one agent rejects",
    "WT": "all agents withhold",
    "RT": "all agents reject",
    "MaxRP": "the best rejection-proof plan",
    "MaxInt": "the best plan, with internal exchanges first",
    "AllWithhold": "all agents withhold",
    "WA_MaxRP": "one agent withholds, under MaxRP",
    "WA_MaxInt": "one agent withholds, under MaxInt",
}


def words(metric: str) -> str:
    if metric in _WORDS:
        return _WORDS[metric]
    kind, _, mechanism = metric.partition(" ")
    return f"{_WORDS[kind]}, under {mechanism}" if kind in _WORDS else f"the plan of {metric}"


def titled(metric: str) -> str:
    return f"{words(metric)} ({metric})" if metric in _WORDS else words(metric)


def legend(metrics: Iterable[str]) -> str:
    """The name of a user's mechanism needs no explanation, and MaxInt needs more than its label."""
    known = [name for name in metrics if name.partition(" ")[0] in _WORDS]
    meanings = (f"{name}: {MAXINT if name == 'MaxInt' else words(name)}" for name in known)
    return "; ".join(meanings) + "." * bool(known)


def distinct(metrics: Iterable[str]) -> list[str]:
    """The metrics without AllWithhold if they hold WT, which is the same figure."""
    names = list(dict.fromkeys(metrics))
    return [name for name in names if name != "AllWithhold" or "WT" not in names]
