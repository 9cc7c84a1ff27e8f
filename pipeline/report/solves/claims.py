"""What a finding may say of a ratio: no more than its interval shows, and each setting apart."""

from collections.abc import Callable, Sequence

from .. import settings
from ..wording import change, gain, span
from .families import by_setting, source_label
from .ratios import Ratio

Claim = Callable[[Sequence[Ratio]], str]
"""A verb and its figures. It is given several ratios only if none of them is in doubt."""


def _values(ratios: Sequence[Ratio]) -> list[float]:
    return [end for r in ratios if r.estimate for end in (r.estimate.value, r.value_max) if end is not None]


def _in_doubt(ratio: Ratio) -> bool:
    """Whether the interval includes 1, which is no effect. A ratio that is 1 throughout claims none."""
    estimate = ratio.estimate
    return estimate is not None and estimate.includes(1) and estimate.low != estimate.high


def keeps(ratios: Sequence[Ratio]) -> str:
    text = f"keeps {span(_values(ratios), '.1%')} of the optimum"
    if (estimate := ratios[0].estimate) and _in_doubt(ratios[0]):
        text += f" (no clear loss: the 95% interval {estimate.interval('.1%')} includes 100%)"
    return text


def gains(ratios: Sequence[Ratio]) -> str:
    if (estimate := ratios[0].estimate) and _in_doubt(ratios[0]):
        return change(estimate.map(lambda ratio: ratio - 1))
    changes = [value - 1 for value in _values(ratios)]
    alone = any(changes) and any(ratio.instances == 1 for ratio in ratios)
    return gain(changes, ".1%") + " (on a single instance, so with no interval)" * alone


def stated(ratios: Sequence[Ratio], claim: Claim) -> str:
    """The claim for one metric of several families. Only families of one setting share a range."""
    groups = by_setting(ratio for ratio in ratios if ratio.estimate)
    parts: list[tuple[str, list[Ratio]]] = []
    for name, members in groups.items():
        setting = f"with {name} " * (len(groups) > 1)
        if len(members) > 1 and any(map(_in_doubt, members)):
            parts += [(f"in {source_label(ratio.set)} {setting}", [ratio]) for ratio in members]
        else:
            parts.append((setting, members))
    note = ""
    if len(parts) > settings.MOST_NAMED:
        note = f" (the lowest and the highest of {len(parts):,} cases; the overview has them all)"
        parts = sorted(parts, key=lambda part: min(_values(part[1])))[:: len(parts) - 1]
    return "; ".join(_placed(claim(members), place) for place, members in parts) + note


def _placed(claim: str, place: str) -> str:
    """The place goes before the claim's remark in brackets."""
    main, bracket, remark = claim.partition(" (")
    return f"{main} {place}".strip() + bracket + remark
