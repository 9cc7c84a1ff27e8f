"""What a certificate claims, and what must be refuted for that to be true."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from kepsolve.checker.program import Program, Row
from kepsolve.checker.reading import FORMAT, VERSION, Invalid, Reader, need, wholes
from kepsolve.checker.rejections import Rejections
from kepsolve.checker.tree import Node, Tree
from kepsolve.errors import InputError
from kepsolve.model.results import Solution
from kepsolve.model.rules import Rules
from kepsolve.model.whole_numbers import plain
from kepsolve.support.arrays import Ints
from kepsolve.support.clock import NO_LIMIT, Clock
from kepsolve.support.text import show

CLAIMS = ("optimal", "infeasible", "admitted", "bound")


@dataclass(frozen=True)
class Proof:
    """What a certificate was checked to prove.

    Attributes:
        mechanism: The mechanism whose plans it speaks of.
        optimal: Whether it proves the plan admitted and best in every objective. False only means unproven.
        infeasible: Whether it proves that the mechanism has no plan within the rules.
        admitted: Whether it proves that the plan keeps the rules, and is one that the mechanism may propose.
        values: The plan's value in each objective, if it is admitted.
        bounds: For the first objectives, what no admitted plan beats while it matches the earlier ones.
        steps: The steps that were checked.
        rules: The rules that they were checked against.
    """

    mechanism: str
    optimal: bool
    infeasible: bool
    admitted: bool
    values: Mapping[str, float]
    bounds: Mapping[str, float]
    steps: int
    rules: Rules = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The same as plain data, ready for JSON."""
        return {**vars(self), "rules": self.rules.to_dict()}


class Question(NamedTuple):
    """Is there a plan of these exchanges that covers the required vertices and meets the rows?

    Attributes:
        subject: What the answer no proves, in words.
        mechanism: The one that must admit the plan, or None if the question is what an agent can do.
        rows: Each has a coefficient for every exchange of the program, and the least that they may total.
        has_objective: Whether the last row asks for more of something than is claimed to be possible.
    """

    subject: str
    mechanism: str | None
    exchanges: Ints
    rows: list[tuple[Ints, int]]
    required: Sequence[int] = ()
    has_objective: bool = True


def admission(program: Program, mechanism: str, plan: Ints) -> Iterator[Question]:
    """Can an agent get more than the plan gives it: by rejecting, or alone where that counts?"""
    names = [f"agent {show(name)}" for name in program.bound.pool.agents]
    for agent, values in program.alone_limits:
        subject, more = f"{names[agent]} gets no more alone in a limit", int(values[plan].sum()) + 1
        yield Question(subject, None, program.internal(agent), [(values, more)])
    for agent, name in enumerate(names if mechanism != "social" else ()):
        offered = plan[program.value_to(agent, plan) > 0]
        offered = offered if mechanism == "maxrp" else offered[program.agent[offered] == agent]
        exchanges, values = np.union1d(program.internal(agent), offered), np.zeros_like(program.agent)
        values[exchanges] = program.value_to(agent, exchanges)
        subject = f"{name} gets no more {'by rejecting' if mechanism == 'maxrp' else 'alone'}"
        yield Question(subject, None, exchanges, [(values, int(values[offered].sum()) + 1)])


def better(rejections: Rejections, mechanism: str, bounds: Sequence[int]) -> Question:
    """Does a plan match all but the last of the bounds, and beat that? With none: is there any plan?"""
    program, least = rejections.program, [*bounds[:-1], *(bound + 1 for bound in bounds[-1:])]
    subject = f"no plan is better in {show(program.names[len(bounds) - 1])}" if bounds else "there is no plan"
    exchanges = rejections.acceptable if mechanism == "maxrp" else program.undominated
    rows = [*program.limits, *zip(program.levels, least, strict=False)]
    return Question(subject, mechanism, exchanges, rows, program.bound.required, bool(bounds))


def plan_in(program: Program, solution: Solution) -> Ints:
    """The numbers of the plan's exchanges. Raises an InputError if it breaks a rule."""
    plan = program.numbered(solution)
    if not np.isin(program.bound.required, program.vertices[:, plan]).all():
        raise InputError("the plan leaves out a recipient whom the rules require")
    if any(int(values[plan].sum()) < least for values, least in program.limits):
        raise InputError("the plan breaks a limit of the rules")
    return plan


def _header(reader: Reader, program: Program, mechanism: str) -> tuple[str, list[int]]:
    header = reader.next()
    need(type(header) is dict and header.get("format") == FORMAT, "this is not a kepsolve certificate")
    need(header.get("version") == VERSION, f"this kepsolve reads only version {VERSION} of the format")
    need(header.get("vertices") == list(program.bound.pool.ids), "it is for a pool with other ids")
    need(header.get("mechanism") == mechanism, f"it is not for the mechanism {mechanism}")
    need(header.get("claim") in CLAIMS, f"its claim is none of {', '.join(CLAIMS)}")
    return header["claim"], wholes(header.get("bounds"), -(2**62), 2**62)


def check(
    rejections: Rejections, mechanism: str, solution: Solution, file: BinaryIO, clock: Clock = NO_LIMIT
) -> Proof:
    """Raises Invalid with the first step that fails, or an InputError if the plan breaks a rule.

    The pool, the rules, the mechanism and the plan are the caller's. The file only chooses what to claim.
    """
    program, reader, subject = rejections.program, Reader(file, clock), ""
    try:
        claim, bounds = _header(reader, program, mechanism)
        questions, values = list[Question](), list[int]()
        if claim in ("optimal", "admitted"):
            plan = plan_in(program, solution)
            questions += admission(program, mechanism, plan)
            values = [int(level[plan].sum()) for level in program.levels]
        if claim == "infeasible":
            need(not solution and not bounds, "it says that there is no plan, and one is given")
            questions.append(better(rejections, mechanism, []))
        elif claim == "optimal":
            need(bounds == values, "the plan does not have the values that it calls optimal")
        else:
            is_matched = bounds[:-1] == values[: len(bounds) - 1]
            need(0 < len(bounds) <= len(program.levels) and is_matched, "its bounds do not fit the plan")
        questions += [better(rejections, mechanism, bounds[: k + 1]) for k in range(len(bounds))]
        for question in questions:
            subject = f", in the proof that {question.subject}"
            alive, required = question.exchanges, np.isin(np.arange(program.size + 1), question.required)
            rows = [Row.of(alive, row[alive], least) for row, least in question.rows]
            Tree(rejections, question.mechanism, rows, reader).refute(Node(alive, required, len(rows)))
        subject = ""
        need(reader.next() is None, "the file goes on after the proof has ended")
    except Invalid as cause:
        raise Invalid(f"line {reader.line}{subject}: {cause}") from None

    def shown(numbers: list[int]) -> dict[str, float]:
        levels = zip(program.names, numbers, program.units, strict=False)
        return {name: plain(number * unit) for name, number, unit in levels}

    verdicts = claim == "optimal", claim == "infeasible", bool(values)
    return Proof(mechanism, *verdicts, shown(values), shown(bounds), reader.line - 2, program.bound.rules)
