"""What ``solve`` and ``verify`` print for people, and the files that go with it."""

import io
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path

import click
from rich.cells import cell_len

from kepsolve.errors import InputError, InputWarning
from kepsolve.formats import Loaded
from kepsolve.formats.common.usage import Usage
from kepsolve.model.failures import transplants_in
from kepsolve.model.plan_in_context import Assessment
from kepsolve.model.pool import Pool
from kepsolve.model.repairs import Repaired
from kepsolve.model.results import Audit, Deviation, Exchange, Result, SideDeal, Solution
from kepsolve.model.rules import Rules
from kepsolve.plans import changes, compatible_pairs, grids, membership, no_exchange, side_deals, wording
from kepsolve.plans.grids import Grid
from kepsolve.plans.last_donors import LastDonors, in_words
from kepsolve.plans.run_information import RunInformation
from kepsolve.plans.wording import amount, figure
from kepsolve.support.files import write_atomic
from kepsolve.support.text import counted, listed, printable

from .invocation import warnings_of


def echo(lines: Iterable[str]) -> None:
    """Print lines so that no id can steer the terminal, or fail in its encoding."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    click.echo("\n".join(map(printable, lines)))


def run_information(loaded: Loaded) -> RunInformation:
    """The running command's files, and its warnings so far."""
    given = click.get_current_context().params
    others = {"Rules file": "rules_file", "Plan file": "plan_file", "Credits file": "credits_file"}
    files = {"Pool files" if len(loaded.files) > 1 else "Pool file": ", ".join(map(str, loaded.files))}
    files |= {role: str(given[key]) for role, key in others.items() if given.get(key)}
    return RunInformation(files, [str(usage) for usage in loaded.usages], warnings_of())


def save(paths: Iterable[Path], text_of: Callable[[Path], str]) -> None:
    """Write every file that can be written, and only then complain of the others."""
    failures = []
    for path in paths:
        try:
            write_atomic(path, text_of(path))
            click.echo(f"Wrote {printable(path)}", err=True)
        except InputError as error:
            failures.append(printable(error))
    if failures:
        raise InputError("; ".join(failures))


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Names to the left, figures to the right."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        lines.append("  ".join([row[0] + pads[0], *map(str.__add__, pads[1:], row[1:])]).rstrip())
    return lines


def _exchange(pool: Pool, last_donors: LastDonors, exchange: Exchange) -> str:
    donors = "" if exchange.donors is None else f"; donors {', '.join(exchange.donors)}"
    direct = "; direct transplant" if len(exchange.vertices) == 1 else ""
    ending = "" if (last := last_donors.of(exchange)) is None else f"; {in_words(last)}"
    return f"{exchange}  ({', '.join(wording.agents_in(pool, exchange))}{donors}{direct}{ending})"


def _worse_off(pool: Pool, solution: Solution) -> list[str]:
    found = compatible_pairs.worse_off(pool, solution)
    return ["", f"{compatible_pairs.TITLE}:", *(f"  {each}" for each in found)] if found else []


def _facts(facts: Mapping[str, str], usages: Iterable[Usage]) -> list[str]:
    """Labelled lines, with the account of each file below what was read."""
    below = {"Read": [f"  {usage}" for usage in usages]}
    return [line for label, text in facts.items() for line in (f"{label}: {text}", *below.get(label, ()))]


def warn_if_empty(pool: Pool, assessment: Assessment) -> None:
    """For JSON, which has no room for the reason."""
    if why := wording.why_empty(pool, assessment):
        click.echo(f"Warning: the plan has no exchange: {why}", err=True)
    if (conflict := assessment.result.conflict) and conflict.cause == "coalitions":
        click.echo(printable(f"Warning: there is no plan. The cause is {conflict}"), err=True)
    if assessment.result.no_plan_found:
        click.echo(f"Warning: {wording.NO_PLAN_FOUND}", err=True)


def warn_of_undecided(pool: Pool, solution: Solution) -> None:
    """Name the planned transplants whose verdict in the pool's file is open, as with a pending crossmatch."""
    found = [
        f"{each} ({verdict})"
        for each in transplants_in(solution)
        if (verdict := pool.left_out.undecided.get((each.giver, each.recipient)))
    ]
    if found:
        message = f"the plan has {counted(len(found), 'transplant')} still to be confirmed: "
        warnings.warn(printable(message + ", ".join(found)), InputWarning, stacklevel=1)


def _tables(*tables: Grid | None) -> list[str]:
    return [line for grid in tables if grid for line in ("", *table(grid.rows), *grid.notes)]


def _repair(pool: Pool, result: Result) -> list[str]:
    if not isinstance(result, Repaired):
        return []
    summary, lists = changes.of_repair(pool, result)
    blocks = (["", f"{heading}:", *(f"  {each}" for each in entries)] for heading, entries in lists.items())
    return [*_facts(summary, ()), *(line for lines in blocks for line in lines), ""]


def _alternatives(pool: Pool, last_donors: LastDonors, result: Result) -> list[str]:
    lines = _tables(changes.alternatives_grid(pool, result))
    for title, difference, facts in changes.of_alternatives(pool, result):
        lines += ["", f"{title}. Against the first plan it"]
        lines += [f"  drops {_exchange(pool, last_donors, exchange)}" for exchange in difference.drops]
        lines += [f"  makes {_exchange(pool, last_donors, exchange)}" for exchange in difference.makes]
        lines += [f"  {line}" for line in _facts(facts, ())]
    return lines


def assessment_lines(pool: Pool, assessment: Assessment, usages: Iterable[Usage]) -> list[str]:
    result, comparison = assessment.result, grids.comparison_grid(assessment)
    facts = wording.facts(pool, assessment, side_deals.verdict_facts(assessment.rules, result))
    facts |= side_deals.cost_facts(assessment) | membership.facts(assessment)
    lines = _repair(pool, result) + _facts(facts, usages)
    leaving = [
        line
        for title, grid in membership.grids(assessment).items()
        for line in ("", title, *_tables(grid)[1:])
    ]
    if result.unserved:
        lines += ["", "Required, and not served:", *(f"  {each}" for each in result.unserved)]
    if result.conflict:
        demands = [f"  {each}" for each in result.conflict.demands]
        lines += ["", *["In conflict:"] * bool(demands), *demands]
        lines += [f"Cause: {result.conflict.reason}"]
    if not result.has_plan:
        return lines + _tables(comparison) + leaving
    lines += _tables(
        grids.level_grid(assessment),
        grids.agent_grid(pool, assessment),
        grids.limit_grid(result.limits),
        comparison,
    )
    lines += leaving
    lines += ["", "Exchanges:" if result.solution else "Exchanges: none"]
    last_donors = LastDonors(pool, assessment.rules)
    lines += [f"  {_exchange(pool, last_donors, exchange)}" for exchange in result.solution]
    lines += [line for deal in result.coalitions for line in _side_deal(pool, assessment.rules, deal)]
    return lines + _worse_off(pool, result.solution) + _alternatives(pool, last_donors, result)


def _departure(pool: Pool, rules: Rules, opening: str, move: Deviation | SideDeal) -> list[str]:
    described = partial(_exchange, pool, LastDonors(pool, rules))
    losing = [f"{name} ({pool.agents[pool.owner[pool.index[name]]]})" for name in move.recipients_lose]
    drop, make = ("drop", "make") if isinstance(move, SideDeal) else ("drops", "makes")
    return [
        "",
        f"{opening}, and the others lose {counted(move.others_lose, 'transplant')}.",
        *([f"  {drop} {described(exchange)}" for exchange in move.drops] or [f"  {drop} nothing"]),
        *(f"  {make} {described(exchange)}" for exchange in move.makes),
        *([f"  left without a transplant: {', '.join(losing)}"] if losing else []),
    ]


def _deviation(pool: Pool, rules: Rules, deviation: Deviation) -> list[str]:
    gain = amount(deviation.gain, rules.of(deviation.agent).value, rules)
    change = f"{figure(deviation.value_before)} -> {figure(deviation.value_after)}"
    return _departure(
        pool, rules, f"Agent {deviation.agent} would reject: it gains {gain} ({change})", deviation
    )


def _side_deal(pool: Pool, rules: Rules, deal: SideDeal) -> list[str]:
    gains = ", ".join(f"{name} gains {side_deals.gain(rules, deal, name)}" for name in deal.agents)
    return _departure(pool, rules, f"Agents {listed(deal.agents)} would make a side deal: {gains}", deal)


def audit_lines(pool: Pool, rules: Rules, audit: Audit, usages: Iterable[Usage], command: str) -> list[str]:
    """``command`` finds the best safe plan."""
    facts = {
        "Pool": wording.pool_in_words(pool),
        "Read": wording.arcs_in_words(pool),
        **wording.rule_facts(rules),
        "Plan": f"feasible, {wording.planned(audit)}{wording.and_social_value(rules, audit.value)}",
        **({} if audit.transplants or not (why := no_exchange.reason(pool, rules)) else {"No exchange": why}),
        "Rejection-proof": wording.audit_verdict(pool, audit),
        **({"Unchecked agents": ", ".join(map(repr, audit.unchecked))} if audit.unchecked else {}),
        **side_deals.verdict_facts(rules, audit),
    }
    advice = f"For the best plan that no agent, acting alone, would reject{side_deals.cure(rules)}, run"
    return [
        *_facts(facts, usages),
        *_tables(
            grids.level_grid(audit), grids.audit_grid(pool, rules, audit), grids.limit_grid(audit.limits)
        ),
        *_worse_off(pool, audit.solution),
        *(line for deviation in audit.deviations for line in _deviation(pool, rules, deviation)),
        *(line for deal in audit.coalitions for line in _side_deal(pool, rules, deal)),
        *(["", advice, f"  {command}"] if audit.deviations or audit.coalitions else []),
    ]
