"""Reading and writing plans. The modules for each kind of file load on first use."""

from __future__ import annotations

from collections.abc import Collection
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from kepsolve.errors import InputError
from kepsolve.formats.common.source import Source
from kepsolve.support.arguments import as_path, wrong
from kepsolve.support.files import write_atomic
from kepsolve.support.text import printable

if TYPE_CHECKING:
    from kepsolve.model.failures import RecordedPlan
    from kepsolve.model.plan_in_context import Assessment
    from kepsolve.model.pool import Pool
    from kepsolve.model.results import Result, Solution
    from kepsolve.model.rules import Rules
    from kepsolve.plans.names import Names
    from kepsolve.plans.run_information import RunInformation

PAGES = (".html", ".htm")
# Each suffix, and the module whose ``dump(pool, plan)`` gives the text of such a file.
WRITERS = {".json": "document", ".csv": "transplants", **dict.fromkeys(PAGES, "pages.plan")}


def read_plan(path: str | Path, pool: Pool, *, to_repair: bool = False) -> Solution:
    """Read a plan from a file. `verify` tells whether it keeps the rules.

    Args:
        path: The JSON of ``solve``, that of the UK scheme's solver, or a table (CSV or .xlsx) of donor
            and recipient.
        pool: The pool that the plan is for.
        to_repair: Whether the plan may have transplants and people that the pool no longer has.

    Returns:
        The plan's cycles and chains. Those from a repaired plan's JSON carry its failures to `verify` and
        `repair`.

    Raises:
        InputError: The file cannot be used, or does not fit the pool.
    """
    from kepsolve.model.arguments import as_pool

    return (load_earlier if to_repair else load)(Source(as_path("path", path)), as_pool(pool))


def load(source: Source, pool: Pool, rules: Rules | None = None, to_keep: Rules | None = None) -> Solution:
    """Like `read_plan`. With ``rules`` it refuses a plan that breaks them, and warns if it records others.

    ``to_keep`` are the rules that the plan must keep, if these are fewer.
    """
    from kepsolve.model.arguments import failures_of
    from kepsolve.model.binding import Binding
    from kepsolve.model.check import feasible
    from kepsolve.plans.names import Names

    bound = None if rules is None else Binding(pool, rules)
    solution = _read(Names(source, pool), bound.rules if bound else None)
    if rules is not None and bound is not None:
        failures = failures_of(solution)
        left, kept = failures.pool(pool), failures.rules(to_keep or rules, pool)
        try:
            feasible(bound if left is pool and kept == rules else Binding(left, kept), solution)
        except InputError as error:
            raise source.error(printable(error)) from None
    return solution


def load_earlier(source: Source, pool: Pool, rules: Rules | None = None) -> RecordedPlan:
    """A plan that is to be repaired. It may break the rules, and have arcs and people that the pool lacks."""
    from kepsolve.model.arguments import failures_of
    from kepsolve.model.binding import Binding
    from kepsolve.model.failures import RecordedPlan
    from kepsolve.model.repairs import check_earlier_plan
    from kepsolve.plans.earlier import EarlierNames

    solution = _read(EarlierNames(source, pool), None if rules is None else Binding(pool, rules).rules)
    try:
        check_earlier_plan(pool, solution)
    except InputError as error:
        raise source.error(printable(error)) from None
    return RecordedPlan.of(solution, failures_of(solution))


def _read(names: Names, rules: Rules | None) -> Solution:
    from kepsolve.plans import document, transplants

    solution = document.read(names, rules) if document.recognise(names.source) else transplants.read(names)
    names.warn_of_assumptions()
    return solution


def check_output(path: str | Path, what: str, suffixes: Collection[str]) -> None:
    """An InputError is best had before a long solve."""
    if Path(path).is_dir():
        raise InputError(f"{printable(path)}: cannot write a file here, because it is a folder")
    if Path(path).suffix.lower() not in suffixes:
        *most, last = (suffix for suffix in suffixes if suffix != ".htm")
        choice = f"{', '.join(most)} or {last}" if most else last
        raise InputError(f"{printable(path)}: end the name of {what} with {choice}")


def writer_for(path: str | Path) -> str:
    """The module that writes this plan."""
    check_output(path, "a plan", WRITERS)
    return f"{__name__}.{WRITERS[Path(path).suffix.lower()]}"


def write_plan(pool: Pool, plan: Result | Assessment, path: str | Path) -> None:
    """Write a plan to a file.

    Args:
        pool: The pool that the plan is for.
        plan: What `solve`, `repair`, `play` or `assess` returned.
        path: Ends in .json, .csv (one transplant a row) or .html (a page for a meeting).

    Raises:
        InputError: The suffix is unknown, the plan is for another pool, or the file cannot be written.
    """
    from kepsolve.model.arguments import as_pool
    from kepsolve.model.plan_in_context import Assessment
    from kepsolve.model.results import Result

    if not isinstance(plan, Result | Assessment):
        own = "For exchanges of your own, that is kepsolve.solve(pool, lambda pool, rules: exchanges)"
        raise InputError(f"{wrong('plan', plan, 'what solve, play or assess returned')}. {own}")
    write_atomic(path, text_of(as_pool(pool), plan, as_path("path", path)))


def text_of(
    pool: Pool, plan: Result | Assessment, path: str | Path, run_information: RunInformation | None = None
) -> str:
    """What `write_plan` writes. A page also shows the ``run_information``."""
    from kepsolve.model.repairs import Repaired
    from kepsolve.plans.names import arc_of
    from kepsolve.plans.wording import result_of

    writer = import_module(writer_for(path))
    if isinstance(plan, Repaired):
        pool = plan.damage.pool(pool)
    if result_of(plan).no_plan_found and Path(path).suffix.lower() == ".csv":
        raise InputError(f"{printable(path)}: no plan was found, so there are no transplants to list")
    for exchange in result_of(plan).solution:
        for k, (tail, head) in enumerate(exchange.arcs):
            donor = exchange.donors[k] if exchange.donors and pool.donors else None
            if not {tail, head} <= pool.index.keys() or arc_of(pool, tail, head, donor) is None:
                arc = f"{donor or tail!r} -> {head!r}"
                raise InputError(f"the plan is for another pool: this one has no arc {arc}")
    is_page = Path(path).suffix.lower() in PAGES
    text: str = writer.dump(pool, plan, run_information) if is_page else writer.dump(pool, plan)
    return text
