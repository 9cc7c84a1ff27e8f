"""``--certificate``: ``solve`` and ``repair`` write a proof, and ``verify`` checks one."""

import time
from pathlib import Path
from typing import TYPE_CHECKING

import click

from kepsolve.support.files import refuse_overwriting
from kepsolve.support.text import counted, printable

from .output_paths import check_writable

if TYPE_CHECKING:
    from kepsolve.checker.claims import Proof
    from kepsolve.formats import Loaded
    from kepsolve.model.results import Result, Solution
    from kepsolve.model.rules import Rules
    from kepsolve.problem import Problem

SOLVE_SHARE = 0.5
"""The share of a time limit that the solve gets, if its result is to be certified."""
EXPORT_SHARE = 0.5
"""The share of what the solve leaves for completing an integer program, if one is to be written too."""
SEARCH_SHARE = 0.8
"""The share of what is left then for finding the proof. The rest is for checking it."""
SILENT_SECONDS = 5.0

certificate_option = click.option(
    "--certificate",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Also write a proof that the plan is optimal, which verify checks. A name in .gz is compressed.",
)


def _left(time_limit: float | None, started: float, share: float = 1.0) -> float | None:
    return None if time_limit is None else share * max(0.0, started + time_limit - time.monotonic())


def in_words(proof: "Proof") -> str:
    """What the certificate proves, as the end of a sentence that starts "It proves"."""
    from kepsolve.model.objectives import sense
    from kepsolve.plans.wording import figure

    if proof.infeasible:
        return f"that {proof.mechanism} has no plan within the rules"
    if proof.optimal:
        values = ", ".join(f"{name} {figure(value)}" for name, value in proof.values.items())
        return f"that {proof.mechanism} admits the plan, and none that is better ({values})"
    *earlier, (name, bound) = proof.bounds.items()
    limit = f"{name} is at {'most' if sense(name) > 0 else 'least'} {figure(bound)}"
    if not proof.admitted:
        return f"only a bound: in every plan of {proof.mechanism}, {limit}. It says nothing of this plan"
    among = f" that is optimal in {', '.join(name for name, _ in earlier)}, as this one is" * bool(earlier)
    return (
        f"only a bound: {proof.mechanism} admits the plan, and in every such plan{among}, {limit}. "
        f"This plan has {figure(proof.values[name])}"
    )


def check_path(path: Path, outputs: list[Path]) -> None:
    check_writable(path)
    refuse_overwriting([path], outputs, "a file of --out")


class CertificateWriter:
    """Lists the exchanges before the solve starts, so that what cannot be certified is refused at once."""

    def __init__(self, path: Path, problem: "Problem", loaded: "Loaded") -> None:
        from kepsolve.checker.program import Program
        from kepsolve.checker.rejections import Rejections

        given = click.get_current_context().params
        others = [given[key] for key in ("rules_file", "plan_file", "owners", "donors") if given.get(key)]
        refuse_overwriting([path], [*loaded.files, *others])
        self._path, self._listed = path, Rejections(Program(problem.binding))

    def write(self, result: "Result", time_limit: float | None, started: float) -> None:
        from kepsolve.certificates.api import certify_listed
        from kepsolve.support.clock import Clock

        if result.seconds > SILENT_SECONDS:
            click.echo("Looking for a certificate, which may take as long as the solve.", err=True)
        clock = Clock.after(_left(time_limit, started, SEARCH_SHARE))
        proof = certify_listed(self._listed, result, self._path, clock)
        click.echo(printable(f"Wrote {self._path}, and checked it. It proves {in_words(proof)}."), err=True)


def checked(
    path: Path,
    loaded: "Loaded",
    plan: "Solution",
    rules: "Rules",
    mechanism: str | None,
    time_limit: float | None,
    started: float,
) -> "Proof":
    """Raises an InputError with the first step that fails. Ends the command if the time runs out."""
    from kepsolve.certificates.api import check_certificate

    from .anytime import UNCHECKED

    left = _left(time_limit, started)
    try:
        return check_certificate(loaded.pool, plan, path, mechanism=mechanism, rules=rules, time_limit=left)
    except TimeoutError as error:
        click.echo(printable(error), err=True)
        raise click.exceptions.Exit(UNCHECKED) from None


def proof_lines(proof: "Proof", plan: "Solution") -> list[str]:
    """For ``verify``. The proof rests on what a repaired plan's file records, so that is spelled out."""
    from kepsolve.model.arguments import failures_of

    failures, earlier = failures_of(plan), getattr(plan, "earlier", None)
    steps = counted(proof.steps, "step")
    assumed = {
        "Repair of": None if earlier is None else "; ".join(map(str, earlier)) or "no exchanges",
        "Failed": ", ".join(map(str, failures.transplants)),
        "Excluded": ", ".join(failures.excluded),
    }
    verdict = f"yes, among the plans of {proof.mechanism}" if proof.optimal else "not established"
    return [
        f"Certificate: holds ({steps}). Under these rules it proves {in_words(proof)}",
        *(f"  {label}, by the plan's file: {text}" for label, text in assumed.items() if text),
        *([] if proof.infeasible else [f"Optimal: {verdict}"]),
    ]
