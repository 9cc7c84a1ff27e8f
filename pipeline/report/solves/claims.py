"""What a finding may say of a ratio: no more than its interval shows, and each setting apart."""

from collections.abc import Callable, Sequence

from kepsolve.support.text import listed

from .. import settings
from ..wording import gain, no_clear_change, span
from .families import by_setting, source_label
from .ratios import Ratio

Claim = Callable[[Sequence[Ratio]], str]
"""A verb and its figures. Either all of its ratios are in doubt, or none is."""


def _values(ratios: Sequence[Ratio]) -> list[float]:
    return [end for r in ratios if r.estimate for end in (r.estimate.value, r.value_max) if end is not None]


def _in_doubt(ratio: Ratio) -> bool:
    """Whether the interval includes 1, which is no effect. A ratio that is 1 throughout claims none."""
    estimate = ratio.estimate
    return estimate is not None and estimate.includes(1) and estimate.low != estimate.high


def keeps(ratios: Sequence[Ratio]) -> str:
    doubt = " (the sample is too small to tell the loss from 0)" * _in_doubt(ratios[0])
    return f"keeps {span(_values(ratios), '.1%')} of the optimum{doubt}"


def gains(ratios: Sequence[Ratio]) -> str:
    changes = [value - 1 for value in _values(ratios)]
    if _in_doubt(ratios[0]):
        return no_clear_change(changes)
    alone = any(changes) and any(ratio.instances == 1 for ratio in ratios)
    return gain(changes, ".1%") + " (on a single instance, so with no interval)" * alone


def stated(ratios: Sequence[Ratio], claim: Claim) -> str:
    """The claim for one metric of several families. Only families of one setting share a range."""
    groups = by_setting(ratio for ratio in ratios if ratio.estimate)
    parts: list[tuple[str, list[Ratio]]] = []
    for name, members in groups.items():
        setting = f"with {name} " * (len(groups) > 1)
        alike: dict[bool, list[Ratio]] = {}
        for ratio in members:
            alike.setdefault(_in_doubt(ratio), []).append(ratio)
        for own in alike.values():
            sources = f"in {listed([source_label(ratio.set) for ratio in own])} " * (len(alike) > 1)
            parts.append((sources + setting, own))
    note = ""
    if len(parts) > settings.MOST_NAMED:
        note = f" (the lowest and the highest of {len(parts):,} cases; the overview has them all)"
        parts = sorted(parts, key=lambda part: min(_values(part[1])))[:: len(parts) - 1]
    claims = [_placed(claim(members), place) for place, members in parts]
    return ", and ".join(filter(None, [", ".join(claims[:-1]), *claims[-1:]])) + note


def _placed(claim: str, place: str) -> str:
    """The place goes before the claim's remark in brackets."""
    main, bracket, remark = claim.partition(" (")
    return f"{main} {place}".strip() + bracket + remark
