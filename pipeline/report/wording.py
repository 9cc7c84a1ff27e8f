"""Figures in a sentence."""

from collections.abc import Iterable, Sequence


def span(values: Iterable[float], spec: str) -> str:
    """From the least to the most, or one figure if they print alike."""
    ends = sorted(values)
    return " to ".join(dict.fromkeys(format(end, spec) for end in (ends[0], ends[-1])))


def gain(changes: Sequence[float], spec: str) -> str:
    """A verb and its figures, for changes of either sign."""
    if not any(changes):
        return "gains nothing"
    if min(changes) >= 0:
        return f"gains {span(changes, spec)}"
    if max(changes) <= 0:
        return f"loses {span(map(abs, changes), spec)}"
    return f"ends between {-min(changes):{spec}} down and {max(changes):{spec}} up"


def joined(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
