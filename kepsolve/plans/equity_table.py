"""Who gets the transplants of a plan: by group and by agent, beside the social optimum."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kepsolve.model.equity import EVERYONE, Group, groups_of, transplanted
from kepsolve.model.plan_in_context import Assessment
from kepsolve.model.pool import Pool
from kepsolve.model.results import Result
from kepsolve.model.rules import Rules
from kepsolve.plans.grids import UNPROVEN, Grid
from kepsolve.plans.wording import result_of
from kepsolve.support.arrays import Flags


class Counts(NamedTuple):
    """Recipients in the pool, and how many get a kidney in the plan and in the social optimum, if known."""

    recipients: int
    transplanted: int
    social: int | None


@dataclass(frozen=True)
class EquityTable:
    """``social_proven`` is None if there is no social optimum to compare with."""

    overall: dict[Group, Counts]
    agents: dict[str, dict[Group, Counts]]
    social_proven: bool | None

    @classmethod
    def of(cls, pool: Pool, plan: Result | Assessment) -> "EquityTable":
        social = plan.social if isinstance(plan, Assessment) else None
        if social and not social.is_complete:
            social = None

        def served(result: Result) -> Flags:
            return transplanted(pool, (exchange.vertices for exchange in result.solution))

        def by_agent(vertices: Flags) -> list[int]:
            """With the total in the last place."""
            counts: list[int] = np.bincount(pool.owner[vertices], minlength=len(pool.agents)).tolist()
            return [*counts, sum(counts)]

        in_plan, in_social = served(result_of(plan)), served(social) if social else None
        rows: list[dict[Group, Counts]] = [{} for _ in range(len(pool.agents) + 1)]
        for group, members in groups_of(pool, plan.rules or Rules()).items():
            sizes, planned = by_agent(members), by_agent(members & in_plan)
            optimal = None if in_social is None else by_agent(members & in_social)
            for k, row in enumerate(rows):
                row[group] = Counts(sizes[k], planned[k], optimal[k] if optimal else None)
        proven = social.status == "optimal" if social else None
        return cls(rows[-1], dict(zip(pool.agents, rows[:-1], strict=True)), proven)

    @property
    def has_groups(self) -> bool:
        return self.overall.keys() != {EVERYONE}

    def to_dict(self) -> dict[str, Any]:
        groups = [
            {
                "by": group.by,
                "group": group.name,
                **counts._asdict(),
                "agents": {name: own[group]._asdict() for name, own in self.agents.items()},
            }
            for group, counts in self.overall.items()
        ]
        return {"social_proven": self.social_proven, "groups": groups}

    def _head(self, first: str) -> list[str]:
        return [first, *(group.label.replace("-", "\N{NON-BREAKING HYPHEN}") for group in self.overall)]

    def _social(self, counts: Counts) -> str:
        return f"{counts.social}{'*' * (not self.social_proven)}"

    def _notes(self, with_social: bool) -> list[str]:
        return [f"* {UNPROVEN}"] * (with_social and not self.social_proven)

    def grid(self, with_social: bool, agent: str | None = None) -> Grid:
        """A column for each group, of the whole pool or of one agent."""
        groups = (self.overall if agent is None else self.agents[agent]).values()
        rows = [
            self._head("Recipients"),
            ["In the pool", *(str(each.recipients) for each in groups)],
            ["Transplanted", *(str(each.transplanted) for each in groups)],
            ["As a share", *(f"{n / size:.0%}" if size else "" for size, n, _ in groups)],
            *([["In the social optimum", *map(self._social, groups)]] if with_social else []),
        ]
        if agent is not None:  # A group in which the agent has nobody would tell of the others' patients.
            rows = [[cell for cell, size in zip(row, rows[1], strict=True) if size != "0"] for row in rows]
        return Grid(rows, self._notes(with_social))

    def grid_by_agent(self, with_social: bool) -> Grid:
        """Cells such as "3 of 7 (4)", with the social optimum in brackets."""

        def cell(counts: Counts) -> str:
            text = f"{counts.transplanted} of {counts.recipients}".replace(" ", "\N{NO-BREAK SPACE}")
            return text + f" ({self._social(counts)})" * with_social if counts.recipients else ""

        rows = [[name, *map(cell, own.values())] for name, own in self.agents.items()]
        return Grid([self._head("Agent"), *rows], self._notes(with_social))
