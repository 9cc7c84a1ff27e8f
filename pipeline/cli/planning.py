"""What ``solve`` and ``repair`` share: their options, and the way from a problem to its printed plan."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

from kepsolve.model.method import MAX_ALTERNATIVES, Method

from .certificate import EXPORT_SHARE, SOLVE_SHARE, CertificateWriter, certificate_option, check_path
from .credit_options import CreditOptions, credit_options
from .method_options import method_options
from .options import option_group, time_limit_option
from .output_paths import check_output_files
from .plan_outputs import SUFFIXES, PlanOutputs
from .verbose import verbose_option

if TYPE_CHECKING:
    from kepsolve.formats import Loaded
    from kepsolve.games.membership import Membership
    from kepsolve.problem import Problem

_OPTIONS = (
    method_options,
    time_limit_option("For the whole command, which then gives its best plan and a proven bound."),
    verbose_option,
    click.option("--compare", is_flag=True, help="Put the three mechanisms side by side."),
    click.option(
        "--alternatives",
        type=click.IntRange(0, MAX_ALTERNATIVES),
        default=0,
        metavar="N",
        help="Also find up to N further plans, each serving someone whom each earlier one leaves out.",
    ),
    credit_options,
    click.option(
        "--out",
        "-o",
        "paths",
        multiple=True,
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="Also write the plan as .json, .csv (transplants) or .html (a page), or its integer program, "
        "for another solver, as .lp or .mps. May be repeated.",
    ),
    click.option(
        "--for",
        "readers",
        multiple=True,
        metavar="AGENT",
        help="Write the page of -o for this agent alone. May be repeated, with {agent} in the page's name.",
    ),
    certificate_option,
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object, which verify reads back."),
)


@dataclass(frozen=True)
class Planning:
    """How a plan is to be found, and where it goes."""

    method: Method
    time_limit: float | None
    compare: bool
    alternatives: int
    credits: CreditOptions | None
    paths: tuple[Path, ...]
    readers: tuple[str, ...]
    certificate: Path | None
    as_json: bool

    def checked_outputs(self) -> PlanOutputs:
        """Refuse options that do not go together, and files that cannot be written."""
        method = self.method
        if self.compare and self.credits:
            raise click.UsageError("Give --compare or --credits, not both.")
        if method.ties and self.credits:
            raise click.UsageError("Give --ties or --credits, not both: each chooses among the optima.")
        if self.certificate and (self.credits or self.alternatives):
            raise click.UsageError("--certificate covers neither --credits nor --alternatives.")
        outputs = PlanOutputs.of(self.paths, self.readers)
        check_output_files(outputs.paths, "a plan", SUFFIXES)
        if self.certificate:
            check_path(self.certificate, outputs.paths)
        return outputs

    def run(
        self,
        problem: "Problem",
        loaded: "Loaded",
        outputs: PlanOutputs,
        started: float,
        membership: "Membership | None" = None,
    ) -> None:
        """Solve, print and save. The time limit counts from ``started``."""
        from kepsolve.games.side_by_side import Assessor
        from kepsolve.plans import document

        from . import answers, anytime

        deadline = None if self.time_limit is None else started + self.time_limit
        share = EXPORT_SHARE if self.certificate else 1
        outputs = outputs.with_program(problem, self.method.mechanism, deadline, share)
        if self.credits:
            from .credit_files import CreditFiles
            from .credit_round import solve_round

            files = CreditFiles.open(self.credits, loaded.pool)
            with anytime.reporting_failure():
                solve_round(
                    problem,
                    self.method,
                    files,
                    self.time_limit,
                    started,
                    outputs,
                    self.as_json,
                    loaded,
                    self.alternatives,
                )
            return
        writer = CertificateWriter(self.certificate, problem, loaded) if self.certificate else None
        limit = self.time_limit and self.time_limit * (SOLVE_SHARE if writer else 1)
        assessor = Assessor(
            problem, self.method, compare=self.compare, alternatives=self.alternatives, membership=membership
        )
        with anytime.reporting_failure():
            assessment = anytime.watch(assessor, limit, started)
            # Print first, so that a file that cannot be written does not cost the plan.
            if self.as_json:
                click.echo(document.dump(problem.pool, assessment), nl=False)
                answers.warn_if_empty(problem.pool, assessment)
            else:
                answers.echo(answers.assessment_lines(problem.pool, assessment, loaded.usages))
            outputs.save(problem.pool, assessment, answers.run_information(loaded))
            if writer:
                writer.write(assessment.result, self.time_limit, started)
            anytime.exit_if_incomplete(assessment.result)


planning_options = option_group("planning", _OPTIONS, Planning)
