"""What ``solve`` and ``verify`` print for people, and the files that go with it."""

import io
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import click
from rich.cells import cell_len

from kepsolve.errors import InputError
from kepsolve.model.plan_in_context import Assessment
from kepsolve.model.pool import Pool
from kepsolve.model.results import Audit, Deviation, Exchange
from kepsolve.model.rules import Rules
from kepsolve.plans import wording, write_plan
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
    return f"{exchange}  ({', '.join(wording.agents_in(pool, exchange))}{donors})"


def assessment_lines(pool: Pool, assessment: Assessment) -> list[str]:
    lines = [f"{label}: {text}" for label, text in wording.facts(pool, assessment).items()]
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


def audit_lines(pool: Pool, rules: Rules, audit: Audit) -> list[str]:
    best = {deviation.agent: deviation.value_after for deviation in audit.deviations}
    value = f", social value {figure(audit.value)}" if rules.social_value == "score" else ""
    verdict = f"no, {len(best)} of {counted(len(pool.agents), 'agent')} would reject" if best else "yes"
    rows = [
        [name, str(payoff.transplants), figure(payoff.value), figure(best.get(name, payoff.value))]
        for name, payoff in audit.agents.items()
    ]
    return [
        f"Pool: {wording.pool_in_words(pool)}",
        f"Rules: {wording.rules_in_words(rules)}",
        f"Plan: feasible, {counted(audit.transplants, 'transplant')}{value}",
        f"Rejection-proof: {verdict}",
        "",
        *table([["Agent", "Transplants", "Value", "Best by rejecting"], *rows]),
        *(line for deviation in audit.deviations for line in _deviation(pool, rules, deviation)),
    ]
