"""The ledger's tables and notes, for both the terminal and the page. Callers escape the text."""

from collections.abc import Iterable
from fractions import Fraction

from kepsolve.credits.ledger.balances import Credits
from kepsolve.credits.ledger.booking import Booking
from kepsolve.model.pool import id_order
from kepsolve.plans.grids import Grid
from kepsolve.support.text import counted

RULES_IN_WORDS = {
    "shapley": "Shapley shares give each agent what it adds, averaged over all orders of joining.",
    "benefit": "Benefit shares give each agent what it can do alone, and divide the rest by what each adds.",
    "equal": "Equal shares give each agent what it can do alone, and divide the rest equally.",
    "banzhaf": "Banzhaf shares are in proportion to what each agent adds, averaged over all coalitions.",
    "nucleolus": "The nucleolus gives the coalition that gains least as much as possible, then the next.",
    "tau": "Tau shares lie between the least and the most that each agent can claim. In a pool where no "
    "such shares exist, benefit shares take their place.",
    "contribution": "Contribution shares give each agent what it can do alone, and divide the rest by what "
    "would be lost without each.",
}


def amount(credit: Fraction | int) -> str:
    return f"{float(credit):z.2f}"


def _agents(names: Iterable[str]) -> str:
    return ", ".join(sorted(names, key=id_order))


def about(booking: Booking) -> str:
    parts = [f"booked on {booking.date}", counted(sum(booking.received.values()), "transplant")]
    parts += [f"{booking.rule} shares"] if booking.rule else []
    parts += [f"pool's fingerprint {booking.pool}"] if booking.pool else []
    return ", ".join(parts)


def round_grid(booking: Booking) -> Grid:
    before, after = booking.before, booking.after
    rows = [["Agent", "Credit", "Share", "Target", "Transplants", "New credit"]]
    for agent in sorted(after, key=id_order):
        middle = ["", "", "absent"]
        if (share := booking.shares.get(agent)) is not None:
            middle = [amount(share), amount(share + before.get(agent, 0)), str(booking.received[agent])]
        rows.append(
            [agent, amount(before[agent]) if agent in before else "new", *middle, amount(after[agent])]
        )
    notes = []
    if before and (new := after.keys() - before.keys()):
        notes.append(f"New in this round, starting at 0: {_agents(new)}.")
    if absent := before.keys() - booking.shares.keys():
        notes.append(f"Absent from this round, with the credit kept: {_agents(absent)}.")
    return Grid(rows, notes)


def _edited(then: dict[str, Fraction], now: dict[str, Fraction]) -> str:
    return _agents(name for name in then | now if then.get(name, 0) != now.get(name, 0))


def balance_grid(credits: Credits) -> Grid:
    """Each agent's balance and totals, with a note where rounds are unrecorded or a balance was edited."""
    history = credits.history
    rows = [["Agent", *(["Rounds", "Shares", "Transplants"] if history else []), "Credit"]]
    for agent, credit in credits.balances.items():
        own = [each for each in history if agent in each.shares]
        shares = sum((each.shares[agent] for each in own), Fraction(0))
        sums = [str(len(own)), amount(shares), str(sum(each.received[agent] for each in own))]
        rows.append([agent, *(sums if history else []), amount(credit)])
    notes = []
    if missing := credits.rounds - len(history):
        notes.append(
            f"The file has no record of {counted(missing, 'round')}, which only the credits include."
        )
    following = [*(each.before for each in history[1:]), credits.balances]
    for booking, balances in zip(history, following, strict=False):
        if names := _edited(booking.after, dict(balances)):
            notes.append(f"After round {booking.round} the credits were changed by hand for: {names}.")
    return Grid(rows, notes)
