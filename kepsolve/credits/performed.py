"""What took place of a plan: whole exchanges, and *pieces* of exchanges that broke halfway.

A piece is a chain that starts at a pair, whose donor gave although its recipient received nothing.
"""

import warnings
from collections import Counter
from collections.abc import Collection

from kepsolve import plans
from kepsolve.credits.ledger.booking import Transplant, planned_before
from kepsolve.errors import InputError, InputWarning
from kepsolve.formats.common import headers
from kepsolve.formats.common.documents import load_json
from kepsolve.formats.common.source import Source
from kepsolve.formats.tables.reading import read_table
from kepsolve.model.arguments import failures_of
from kepsolve.model.binding import Binding
from kepsolve.model.check import feasible
from kepsolve.model.failures import Failures, transplants_in
from kepsolve.model.failures import Transplant as Failed
from kepsolve.model.pool import Pool
from kepsolve.model.results import Exchange, Solution
from kepsolve.model.rules import Rules, overridden
from kepsolve.plans import document, transplants, uk_plan
from kepsolve.plans.names import Names
from kepsolve.problem import Problem
from kepsolve.support.text import clean, counted, printable, show


def as_carried_out(rules: Rules) -> Rules:
    """The rules for what took place. A chain that breaks off part of the way may end abroad."""
    if not rules.chains_end_at_home:
        return rules
    return overridden(rules, {"chains_end_at_home": False})


def binding(problem: Problem) -> Binding:
    rules = as_carried_out(problem.rules)
    return problem.binding if rules is problem.rules else Binding(problem.pool, rules)


def pieces(pool: Pool, solution: Solution) -> Solution:
    chains = (each for each in solution if each.kind == "chain" and each.arcs)
    return tuple(x for x in chains if x.vertices[0] in pool.index and not pool.ndd[pool.index[x.vertices[0]]])


def _fault(bound: Binding, piece: Exchange) -> str | None:
    if piece.donors is not None and len(piece.donors) != len(piece.arcs):
        return f"it has {len(piece.arcs)} transplants, but names {len(piece.donors)} donors"
    for each in transplants_in([piece]):
        if not (arcs := each.arcs(bound.pool)):
            return f"the pool has no arc from {show(each.giver)} to {show(each.recipient)}"
        if not bound.usable[arcs].any():
            return f"the rules do not allow the transplant from {show(each.giver)} to {show(each.recipient)}"
    rules = bound.rules
    own = (max(each.max_cycle, each.max_chain) for each in map(rules.of, rules.agents))
    if len(piece.arcs) >= max(rules.max_cycle, rules.max_chain, *own):
        return "it is too long to be part of a cycle or chain that the rules allow"
    return None


def check(bound: Binding, solution: Solution) -> None:
    """Raise an InputError unless all of this can have taken place in one round."""
    broken = pieces(bound.pool, solution)
    feasible(bound, tuple(each for each in solution if each not in broken))
    uses = Counter(name for each in solution for name in each.vertices)
    for piece in broken:
        twice = next((f"{show(name)} is used twice" for name in piece.vertices if uses[name] > 1), None)
        if cause := twice or _fault(bound, piece):
            raise InputError(f"the broken exchange {' -> '.join(piece.vertices)} is infeasible: {cause}")


def pieces_in_words(pool: Pool, solution: Solution) -> str | None:
    """A warning, since a row that was deleted by mistake looks just like an exchange that broke."""
    if not (starts := [show(piece.vertices[0]) for piece in pieces(pool, solution)]):
        return None
    named = ", ".join(starts[:5]) + ", ..." * (len(starts) > 5)
    return (
        f"in {counted(len(starts), 'pair')} the donor gave and the recipient received nothing: {named}. "
        "That is booked as an exchange that broke halfway"
    )


class _NamesOfPieces(Names):
    """Lets a chain start at any pair that is not among the ``recipients``."""

    def __init__(self, source: Source, pool: Pool, recipients: Collection[str]) -> None:
        super().__init__(source, pool)
        self._receiving = {self.ids.get(name, self.ids.get(clean(name))) for name in recipients}

    def is_ndd(self, name: str) -> bool:
        return super().is_ndd(name) or name not in self._receiving


def _with_pieces(source: Source, pool: Pool, rules: Rules) -> Solution:
    if document.recognise(source):
        names = Names(source, pool)
        solution = document.read(names, Binding(pool, rules).rules)
    else:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            table = read_table(source, headers.ENDS, {"donor_pair": headers.PAIRS_OF_ENDS["donor_pair"]})
        names = _NamesOfPieces(source, pool, table.filled("recipient"))
        solution = transplants.read(names)
    names.warn_of_assumptions()
    try:
        failures = failures_of(solution)
        check(Binding(failures.pool(pool), as_carried_out(failures.rules(rules, pool))), solution)
    except InputError as error:
        raise source.error(printable(error)) from None
    return solution


def planned_before_repair(source: Source) -> tuple[Transplant, ...]:
    """What the JSON of a repaired plan records of its round's earlier plans. Other files record nothing."""
    data = load_json(source) if document.recognise(source) and not uk_plan.is_xml(source) else None
    if not isinstance(data, dict) or not (repair := data.get("repair")):
        return ()
    try:
        plan = [
            Exchange(each["kind"], tuple(each["vertices"]), each.get("donors"))
            for each in repair.get("earlier_exchanges", ())
        ]
        failed = Failures(
            tuple(Failed(x.get("donor"), x["donor_pair"], x["recipient"]) for x in repair.get("failed", ()))
        )
        return planned_before(plan, failed)
    except (AttributeError, LookupError, TypeError):
        raise source.error('"repair" is not as `kepsolve repair` writes it') from None


def load(source: Source, pool: Pool, rules: Rules) -> Solution:
    """Read what took place from a plan's file. A reading without pieces goes first, if there is one."""
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            plans.load(source, pool, rules, as_carried_out(rules))
    except InputError:
        return _with_pieces(source, pool, rules)
    return plans.load(source, pool, rules, as_carried_out(rules))
