"""The ledger as a page. Each agent has a small plot of its own, so that any number of them stay legible."""

import math
from fractions import Fraction
from typing import NamedTuple

from kepsolve.credits.ledger import tables
from kepsolve.credits.ledger.balances import Credits
from kepsolve.plans.pages.render import render

_WIDTH, _HEIGHT = 260, 150
_LEFT, _RIGHT, _TOP, _BOTTOM = 46, 16, 10, 38


class Point(NamedTuple):
    x: float
    y: float
    label: str


class Plot(NamedTuple):
    """``levels`` and ``rounds`` give the place of each label on the two axes."""

    lines: dict[str, list[Point]]
    levels: dict[str, float]
    rounds: dict[int, float]
    width: int = _WIDTH
    height: int = _HEIGHT
    left: int = _LEFT


def _round_up(least: float) -> int:
    """The next of 1, 2, 5, 10, 20, ..."""
    power: int = 10 ** math.floor(math.log10(max(least, 1)))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= least)


def plot(credits: Credits) -> Plot:
    """Each agent's credit by round, from before the first recorded one. The history must not be empty."""
    start = credits.history[0]
    after = {start.round - 1: dict.fromkeys(start.shares, Fraction(0)) | dict(start.before)}
    after |= {booking.round: dict(booking.after) for booking in credits.history}
    first, last = min(after), max(after)
    top = _round_up(float(max((abs(c) for balances in after.values() for c in balances.values()), default=0)))

    def x(number: int) -> float:
        return round(_LEFT + (_WIDTH - _LEFT - _RIGHT) * (number - first) / (last - first), 1)

    def y(credit: float) -> float:
        return round(_TOP + (_HEIGHT - _TOP - _BOTTOM) * (top - credit) / (2 * top), 1)

    lines: dict[str, list[Point]] = {agent: [] for agent in credits.balances}
    for number, balances in after.items():
        for agent in balances.keys() & lines.keys():
            label = f"After round {number}: {tables.amount(balances[agent])}"
            lines[agent].append(Point(x(number), y(float(balances[agent])), label))
    step = _round_up(min(last - first, 10**9) / 6)
    levels = {f"{top * part:g}": y(top * part) for part in (1, 0.5, 0, -0.5, -1)}
    return Plot(lines, levels, {number: x(number) for number in after if number % step == 0})


def dump(credits: Credits, file: str) -> str:
    used = {booking.rule for booking in credits.history}
    return render(
        "ledger.html",
        file=file,
        credits=credits,
        agents={name: i for i, name in enumerate(credits.balances)},
        balances=tables.balance_grid(credits),
        rounds=[(booking, tables.round_grid(booking)) for booking in credits.history],
        plot=plot(credits) if credits.history else None,
        about=tables.about,
        rules=[words for rule, words in tables.RULES_IN_WORDS.items() if rule in used],
    )
