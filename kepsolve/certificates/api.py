"""The public functions that make and check a certificate."""

import gzip
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Unpack

from kepsolve.checker.claims import Proof, check
from kepsolve.checker.program import Program
from kepsolve.checker.reading import Invalid
from kepsolve.checker.rejections import Rejections
from kepsolve.errors import InputError, KepsolveError
from kepsolve.model.arguments import as_pool, as_solution, failures_of, rules_of
from kepsolve.model.binding import Binding
from kepsolve.model.method import COMPARED
from kepsolve.model.plan_in_context import Assessment
from kepsolve.model.pool import Pool
from kepsolve.model.repairs import Damage, Repaired
from kepsolve.model.results import Exchange, Result
from kepsolve.model.rules import RuleKeywords, Rules, in_force
from kepsolve.support.arguments import as_path, wrong
from kepsolve.support.clock import Clock, OutOfTime
from kepsolve.support.files import write_atomic
from kepsolve.support.text import check_choice, printable, show


def _listed(pool: Pool, rules: Rules, plan: object) -> Rejections:
    """The checker's view of a pool. For a repair it has the failures, and the levels standing and kept."""
    earlier = plan.damage.plan if isinstance(plan, Repaired) else getattr(plan, "earlier", None)
    failures = failures_of(plan)
    if earlier is None:
        return Rejections(Program(Binding(failures.pool(pool), failures.rules(rules, pool))))
    damage = Damage.of(pool, rules, earlier, failures)
    return Rejections(Program(Binding(damage.pool(pool), damage.rules(rules, pool))))


def certify_listed(rejections: Rejections, result: Result, path: Path | None, clock: Clock) -> Proof:
    """`certify`, for a pool whose exchanges are listed already."""
    from kepsolve.certificates.certifier import Certifier  # Checking must not load the solvers.
    from kepsolve.games.failure import solver_errors

    with solver_errors():
        text = Certifier(rejections, result).text(clock)
    try:
        proof = check(rejections, result.mechanism, result.solution, io.BytesIO(text))
    except Invalid as cause:
        raise KepsolveError(f"internal error: the checker refuses the certificate at {cause}") from None
    if path is not None:
        write_atomic(path, gzip.compress(text, 6, mtime=0) if path.suffix.lower() == ".gz" else text)
    return proof


def certify(
    pool: Pool,
    result: Result | Assessment,
    path: str | Path | None = None,
    *,
    time_limit: float | None = None,
) -> Proof:
    """Prove a result in a form that needs no trust in any solver, and check that proof.

    Args:
        pool: The pool that was solved.
        result: What `solve`, `repair` or `assess` returned for ``social``, ``maxint`` or ``maxrp``.
        path: Where to write the certificate. A name that ends in .gz is compressed. None writes no file.
        time_limit: Seconds for finding the proof. After them it proves only a bound. Its check comes on top.

    Returns:
        What the certificate was checked to prove. If the result is not optimal, that is a bound.

    Raises:
        InputError: Certificates do not cover this: side deals, credits, your own mechanism, or a pool
            with too many exchanges to list.
        KepsolveError: The result is wrong, or its certificate did not pass the check. No file is written.
    """
    result = result.result if isinstance(result, Assessment) else result
    if not isinstance(result, Result) or result.rules is None:
        raise wrong("result", result, "what solve, repair or assess returned")
    if result.mechanism not in COMPARED or result.status == "feasible":
        raise InputError(f"certificates cover social, maxint and maxrp, and not {show(result.mechanism)}")
    if result.by_credits:
        raise InputError("certificates do not cover the choice by credits")
    clock, target = Clock.after(time_limit), None if path is None else as_path("path", path)
    return certify_listed(_listed(as_pool(pool), result.rules, result), result, target, clock)


def check_certificate(
    pool: Pool,
    plan: Iterable[Exchange] | Result | Assessment,
    path: str | Path,
    *,
    mechanism: str | None = None,
    rules: Rules | None = None,
    time_limit: float | None = None,
    **keywords: Unpack[RuleKeywords],
) -> Proof:
    """Check a certificate in whole numbers, without any solver. Nothing in the file is taken on trust.

    Args:
        pool: The pairs, their owners and who can give to whom.
        plan: A result, or a plan's cycles and chains as from `read_plan`. There are none if the rules are
            infeasible.
        path: The certificate.
        mechanism: The one that it must be for. Without it, that of the plan holds, or else ``maxrp``.
        rules: The programme's `Rules`. Without them, those of the result hold, or else the defaults.
        time_limit: Seconds after which the check gives up.
        **keywords: Fields of `Rules`, such as ``max_cycle``, each in place of that field of ``rules``.

    Returns:
        What the certificate proves. Look at ``optimal``: a certificate may also prove just a bound.

    Raises:
        InputError: The certificate does not hold, and the message has the first step that fails. Or the plan
            breaks the rules, or an argument cannot be used.
        TimeoutError: The time ran out.
    """
    plan, clock = plan.result if isinstance(plan, Assessment) else plan, Clock.after(time_limit)
    mechanism = mechanism or getattr(plan, "mechanism", None) or "maxrp"
    check_choice("mechanism", mechanism, COMPARED)
    given, solution = (
        in_force(rules_of(plan) if rules is None else rules, keywords),
        as_solution("plan", plan),
    )
    rejections, name = _listed(as_pool(pool), given, plan), printable(as_path("path", path))
    try:
        with open(path, "rb") as file:
            return check(rejections, mechanism, solution, file, clock)
    except OSError as error:
        raise InputError(f"{name}: cannot read the file: {error.strerror or error}") from None
    except Invalid as cause:
        raise InputError(f"{name}: the certificate does not hold at {cause}") from None
    except OutOfTime:
        raise TimeoutError(f"{name}: the time ran out before the certificate was checked") from None
