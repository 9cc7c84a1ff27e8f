"""Checking a refutation: a tree of steps which shows that no plan meets some conditions."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kepsolve.checker.program import MAX_VALUE, Program, Row, exact
from kepsolve.checker.reading import Invalid, Reader, items, need, wholes
from kepsolve.checker.rejections import Rejections
from kepsolve.support.arrays import Flags, Ints

MAX_DEPTH = 5000
MAX_HELD = 100_000_000
"""The most entries that the rows and the open nodes may hold at once. Each takes up to 16 bytes."""
ROW_ENTRIES = 50
"""What a row counts for besides its coefficients."""


@dataclass
class Node:
    """The plans of ``alive`` exchanges that cover the ``required`` vertices and meet the first ``rows``."""

    alive: Ints
    required: Flags
    rows: int
    held: int = 0


class Tree:
    """``mechanism`` says what else is known of the plans, and so which steps are allowed."""

    def __init__(
        self, rejections: Rejections, mechanism: str | None, rows: list[Row], reader: Reader
    ) -> None:
        self.rejections, self.mechanism, self.rows, self.reader = rejections, mechanism, list(rows), reader
        self.program: Program = rejections.program

    def refute(self, root: Node) -> None:
        """Read steps until no node is open. Raises Invalid at the first step that does not hold."""
        waiting = [root]
        while waiting:
            node, step = waiting[-1], self.reader.next()
            need(step is not None, "the file ends before the proof does")
            self.reader.spend(len(self.program.agent) * len(self.program.vertices))
            del self.rows[node.rows :]  # Those of the nodes that are closed.
            match step:
                case ["close", *multipliers] if len(multipliers) == 3:
                    need(self._gap(node, *multipliers)[0] < 0, "the multipliers leave room for a plan")
                    waiting.pop()
                case ["fix", *multipliers] if len(multipliers) == 3:
                    gap, losses, prices = self._gap(node, *multipliers)
                    node.alive, node.required = node.alive[losses <= gap], node.required | (prices > gap)
                case ["round", divisor, *multipliers] if len(multipliers) == 3:
                    self._add(node, [self._rounded(node, wholes([divisor], 1, MAX_VALUE)[0], *multipliers)])
                case ["cuts", deviations, thresholds] if self.mechanism == "maxrp":
                    self.reader.spend(len(items(deviations)) * len(node.alive) * len(self.program.vertices))
                    self._add(node, self.rejections.cuts(node.alive, deviations, items(thresholds)))
                case ["propagate"] if self.mechanism == "maxrp":
                    self._propagate(node)
                case ["alone", deviation] if self.mechanism == "maxint":
                    self._add(node, [self.rejections.alone(node.alive, deviation)])
                case ["limit", number, members] if self.mechanism is not None:
                    self._add(node, [self.rejections.limit(node.alive, number, members)])
                case ["together" | "worth" | "adds" as question, *arguments]:
                    waiting[-1:] = self._children(node, question, wholes(arguments, -MAX_VALUE, MAX_VALUE))
                    need(len(waiting) <= MAX_DEPTH, f"the tree is more than {MAX_DEPTH:,} deep")
                case _:
                    raise Invalid("this is no step, or none that is allowed here")
            need(not waiting or waiting[-1].held <= MAX_HELD, "the proof takes more than the limit on memory")

    def _add(self, node: Node, rows: list[Row]) -> None:
        self.rows += rows
        node.rows += len(rows)
        node.held += sum(len(row.where) + ROW_ENTRIES for row in rows)

    def _propagate(self, node: Node) -> None:
        before, node.required = -1, node.required.copy()
        while before != (before := len(node.alive)):
            self.reader.spend(len(self.program.agent) * len(self.program.vertices))
            node.alive = self.rejections.propagated(node.alive, node.required)

    def _combined(self, node: Node, prices: Any, numbers: Any, factors: Any) -> tuple[Ints, int, Ints]:
        """A multiple of each numbered row, less ``prices[v]`` times "v is in at most one exchange".

        Returns each live exchange's coefficient, the least that they total in a plan, and the prices.
        """
        program, prices, factors = self.program, wholes(prices), wholes(factors, 0)
        rows = [self.rows[k] for k in wholes(numbers, 0, node.rows - 1)]
        need(len(prices) == program.size and len(rows) == len(factors), "the multipliers do not fit the rows")
        largest = sum(factor * row.largest for factor, row in zip(factors, rows, strict=True))
        largest += max(map(abs, prices), default=0) * len(program.vertices)
        # No coefficient exceeds `largest`, and `_gap` adds at most two of them and a price.
        price = exact([*prices, 0], 4 * largest)
        need(node.required[price < 0].all(), "a vertex that need not be covered has a negative price")
        self.reader.spend(sum(len(row.where) + 1000 for row in rows) * (50 if price.dtype == object else 1))
        total = np.zeros(len(program.agent), dtype=price.dtype)
        for factor, row in zip(factors, rows, strict=True):
            np.add.at(total, row.where, factor * row.values.astype(price.dtype, copy=False))
        least = sum(factor * row.least for factor, row in zip(factors, rows, strict=True)) - sum(prices)
        return total[node.alive] - price[program.vertices.take(node.alive, axis=1)].sum(axis=0), least, price

    def _gap(self, node: Node, *multipliers: Any) -> tuple[int, Ints, Ints]:
        """In any plan, the losses of its exchanges and the prices of its uncovered vertices total at most the
        gap. None of these is negative, since each price is raised until no exchange that starts there gains.
        """
        gains, least, prices = self._combined(node, *multipliers)
        first, raised = self.program.vertices[0, node.alive], np.zeros_like(prices)
        np.maximum.at(raised, first, gains)
        return sum(raised.tolist()) - least, raised[first] - gains, prices + raised

    def _rounded(self, node: Node, divisor: int, *multipliers: Any) -> Row:
        """Chvátal and Gomory's step: divide, and round the coefficients up. The total is then whole."""
        gains, least, _ = self._combined(node, *multipliers)
        need(int(abs(gains).max(initial=0)) // divisor < MAX_VALUE, "the rounded row is too large")
        return Row.of(node.alive, (-(-gains // divisor)).astype(np.int64), -(-least // divisor))

    def _children(self, node: Node, question: str, arguments: list[int]) -> list[Node]:
        """A plan has an exchange through the vertex of which the answer is yes, or it has none."""
        program, vertices = self.program, self.program.vertices.take(node.alive, axis=1)
        need(len(arguments) == (3 if question == "adds" else 2), "the branching has the wrong length")
        (vertex,) = wholes(arguments[:1], 0, program.size - 1)
        covered = [vertex]
        if question == "together":
            covered += wholes(arguments[1:], 0, program.size - 1)
            is_yes = (vertices == arguments[1]).any(axis=0)
        elif question == "worth":
            is_more = program.worth.take(node.alive, axis=1) > arguments[1]
            is_yes = (is_more & (vertices == vertex)).any(axis=0)
        else:
            row = self.rows[wholes(arguments[1:2], 0, node.rows - 1)[0]]
            adds = np.zeros(len(program.agent), dtype=np.int64)
            adds[row.where] = row.values
            is_yes = adds[node.alive] > arguments[2]
        is_yes &= (vertices == vertex).any(axis=0)
        clashes = ((vertices == covered[0]) | (vertices == covered[-1])).any(axis=0) & ~is_yes
        required, held = node.required.copy(), node.held + len(node.alive) + program.size
        required[covered] = True
        yes = Node(node.alive[~clashes], required, node.rows, held)
        return [replace(node, alive=node.alive[~is_yes]), yes]  # The last comes first.
