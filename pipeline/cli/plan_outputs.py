"""The files that ``solve`` writes: those of the whole plan, its integer program, and single agents' pages."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from kepsolve import plans
from kepsolve.errors import InputError
from kepsolve.support.text import nearest, printable, show

if TYPE_CHECKING:
    from kepsolve.model.plan_in_context import Assessment
    from kepsolve.model.pool import Pool
    from kepsolve.plans.run_information import RunInformation
    from kepsolve.problem import Problem

    from .program_output import ProgramOutput

PLACEHOLDER = "{agent}"
PROGRAMS = (".lp", ".mps")
SUFFIXES = (*plans.WRITERS, *PROGRAMS)


@dataclass(frozen=True)
class PlanOutputs:
    """``readers`` has each file's path, with the agent that it is for, or None for the whole plan."""

    readers: dict[Path, str | None]
    program: "ProgramOutput | None" = None

    @classmethod
    def of(cls, paths: Sequence[Path], agents: Sequence[str]) -> "PlanOutputs":
        """Pages with the placeholder in their path are the agents'. If none has it, all pages are."""
        if not agents:
            return cls(dict.fromkeys(paths))
        pages = [path for path in paths if path.suffix.lower() in plans.PAGES]
        patterns = [path for path in pages if PLACEHOLDER in str(path)] or pages
        if not patterns:
            raise click.UsageError("--for writes a page: name it with -o FILE.html.")
        readers: dict[Path, str | None] = {path: None for path in paths if path not in patterns}
        # Some disks do not tell upper from lower case.
        taken: dict[str, str | None] = {str(path).casefold(): None for path in readers}
        for pattern in patterns:
            for agent in agents:
                path = Path(str(pattern).replace(PLACEHOLDER, re.sub(r"[^\w-]", "_", agent)))
                if taken.setdefault(str(path).casefold(), agent) != agent:
                    raise click.UsageError(
                        f"The page for {show(agent)} would share the file {printable(path)} with another. "
                        f"Give each its own name, as with -o 'page-{PLACEHOLDER}.html'."
                    )
                readers[path] = agent
        return cls(readers)

    @property
    def paths(self) -> list[Path]:
        return list(self.readers)

    @property
    def _program_paths(self) -> list[Path]:
        return [path for path in self.readers if path.suffix.lower() in PROGRAMS]

    def with_program(
        self, problem: "Problem", mechanism: str, deadline: float | None, share: float
    ) -> "PlanOutputs":
        """Ready to write the problem's integer program, if asked for. Refuses one that is too large."""
        if not self._program_paths:
            return self
        from .program_output import ProgramOutput

        return replace(self, program=ProgramOutput(problem, mechanism, deadline, share))

    def check_agents(self, pool: "Pool") -> None:
        """Refuse an agent that the pool lacks, and name the files that ``--for`` does not narrow."""
        for agent in self.readers.values():
            if agent is not None and agent not in pool.agents:
                hint = nearest(agent, pool.agents)
                raise InputError(f"--for: names {show(agent)}, which is no agent of the pool. {hint}")
        whole = [printable(path) for path, agent in self.readers.items() if agent is None]
        if 0 < len(whole) < len(self.readers):
            click.echo(f"The whole plan, with every agent's patients, goes to {', '.join(whole)}", err=True)

    def save(self, pool: "Pool", assessment: "Assessment", run: "RunInformation") -> None:
        from . import answers

        answers.warn_of_undecided(pool, assessment.result.solution)  # A page lists the warnings so far.

        def text_of(path: Path) -> str:
            if (agent := self.readers[path]) is None:
                return plans.text_of(pool, assessment, path, run)
            from kepsolve.plans.pages import one_agent

            return one_agent.dump(pool, assessment, agent)

        # A table without rows would pass for a plan without transplants.
        tables = [path for path in self.readers if path.suffix.lower() == ".csv"]
        left_out = tables if assessment.result.no_plan_found else []
        for path in left_out:
            click.echo(f"Did not write {printable(path)}, since no plan was found", err=True)
        answers.save([path for path in self.readers if path not in left_out + self._program_paths], text_of)
        if self.program:
            self.program.save(self._program_paths, assessment.result)
