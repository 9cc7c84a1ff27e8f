"""What ``solve`` and ``verify`` print for people, and the files that go with it."""

import io
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import click
from rich.cells import cell_len

from kepsolve.errors import InputError
from kepsolve.formats.usage import Usage
from kepsolve.model.plan_in_context import Assessment
from kepsolve.model.pool import Pool
from kepsolve.model.results import Audit, Deviation, Exchange
from kepsolve.model.rules import Rules
from kepsolve.plans import no_exchange, wording, write_plan
from kepsolve.plans.wording import amount, figure
from kepsolve.support.text import counted, printable


def echo(lines: Iterable[str]) -> None:
    """Print lines so that no id can steer the terminal, or fail in its encoding."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    click.echo("\n".join(map(printable, lines)))


def save(pool: Pool, assessment: Assessment, paths: Iterable[Path]) -> None:
    """Write every file that can be written, and only then complain of the others."""
    failures = []
    for path in paths:
        try:
            write_plan(pool, assessment, path)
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
        lines.append("  ".join([row[0] + pads[0], *map(str.__add__, pads[1:], row[1:])]))
    return lines


def _exchange(pool: Pool, exchange: Exchange) -> str:
    donors = "" if exchange.donors is None else f"; donors {', '.join(exchange.donors)}"
    direct = "; direct transplant" if len(exchange.vertices) == 1 else ""
    return f"{exchange}  ({', '.join(wording.agents_in(pool, exchange))}{donors}{direct})"


def _facts(facts: Mapping[str, str], usages: Iterable[Usage]) -> list[str]:
    """Labelled lines, with the account of each file below what was read."""
    below = {"Read": [f"  {usage}" for usage in usages]}
    return [line for label, text in facts.items() for line in (f"{label}: {text}", *below.get(label, ()))]


def warn_if_empty(pool: Pool, assessment: Assessment) -> None:
    """For JSON, which has no room for the reason."""
    if why := wording.why_empty(pool, assessment):
        click.echo(f"Warning: the plan has no exchange: {why}", err=True)


def assessment_lines(pool: Pool, assessment: Assessment, usages: Iterable[Usage]) -> list[str]:
    lines = _facts(wording.facts(pool, assessment), usages)
    for grid in (wording.agent_grid(pool, assessment), wording.comparison_grid(assessment)):
        if grid:
            lines += ["", *table(grid.rows), *grid.notes]
    solution = assessment.result.solution
    lines += ["", "Exchanges:" if solution else "Exchanges: none"]
    return lines + [f"  {_exchange(pool, exchange)}" for exchange in solution]


def _deviation(pool: Pool, rules: Rules, deviation: Deviation) -> list[str]:
    return [
        "",
        f"Agent {deviation.agent} would reject: it gains {amount(deviation.gain, rules.agent_value)} "
        f"({figure(deviation.value_before)} -> {figure(deviation.value_after)}), "
        f"and the others lose {counted(deviation.others_lose, 'transplant')}.",
        *([f"  drops {_exchange(pool, exchange)}" for exchange in deviation.drops] or ["  drops nothing"]),
        *(f"  makes {_exchange(pool, exchange)}" for exchange in deviation.makes),
    ]


def audit_lines(pool: Pool, rules: Rules, audit: Audit, usages: Iterable[Usage]) -> list[str]:
    best = {deviation.agent: deviation.value_after for deviation in audit.deviations}
    value = f", social value {figure(audit.value)}" if rules.social_value == "score" else ""
    verdict = f"no, {len(best)} of {counted(len(pool.agents), 'agent')} would reject" if best else "yes"
    rows = [
        [name, str(payoff.transplants), figure(payoff.value), figure(best.get(name, payoff.value))]
        for name, payoff in audit.agents.items()
    ]
    facts = {
        "Pool": wording.pool_in_words(pool),
        "Read": wording.arcs_in_words(pool),
        "Rules": wording.rules_in_words(rules),
        "Plan": f"feasible, {counted(audit.transplants, 'transplant')}{value}",
        **({} if audit.transplants or not (why := no_exchange.reason(pool, rules)) else {"No exchange": why}),
        "Rejection-proof": verdict,
    }
    return [
        *_facts(facts, usages),
        "",
        *table([["Agent", "Transplants", "Value", "Best by rejecting"], *rows]),
        *(line for deviation in audit.deviations for line in _deviation(pool, rules, deviation)),
    ]
