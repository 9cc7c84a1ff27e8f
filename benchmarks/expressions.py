"""Time expressions on a pool of a million arcs: ``python -m benchmarks.expressions``."""

import time
from dataclasses import replace
from datetime import date, timedelta

import click
import numpy as np

import kepsolve
from kepsolve.model.arc_numbers import ArcNumbers
from kepsolve.model.binding import Binding
from kepsolve.model.pool import with_details

ARCS = 1_000_000
EXPRESSIONS = (
    "score + 5 * default(recipient.previous_runs, 0) + 10 * (recipient.cpra >= 0.85)",
    "score >= own(score) and donor.blood_group in ['O', 'A'] or donor.agent == recipient.agent",
    "round(score * (1 - risk) + days(recipient.listed, '2026-01-01') / 365, 2)",
    "score * (unrounded < 0.5)",
)


def large_pool() -> kepsolve.Pool:
    """Its column ``unrounded`` has 17 digits, which is the slowest kind."""
    pool, rng = kepsolve.generate("saidman", "450x5"), np.random.default_rng(0)
    details = pool.details.with_arcs(np.sort(rng.choice(len(pool.head), ARCS, replace=False)))
    people = {
        "Previous runs": rng.choice(np.array([None, 0.0, 1.0, 4.0]), len(pool.ids)).tolist(),
        "listed": [str(date(2015, 1, 1) + timedelta(int(k))) for k in rng.integers(0, 4000, len(pool.ids))],
    }
    columns = {**details.columns, "risk": rng.random(ARCS).round(4), "unrounded": rng.random(ARCS)}
    attributes = {**details.recipient_attributes, **people}
    return with_details(pool, replace(details, columns=columns, recipient_attributes=attributes))


@click.command(help=__doc__)
def main() -> None:
    pool = large_pool()
    click.echo("processor seconds to evaluate, and to bind as an objective")
    for text in EXPRESSIONS:
        start = time.process_time()
        ArcNumbers(pool, kepsolve.Rules()).of(("allow",), text, np.ones(ARCS, dtype=bool))
        middle = time.process_time()
        Binding(pool, kepsolve.Rules(columns={"points": text}, objectives=["points"]))
        click.echo(f"{middle - start:5.2f} {time.process_time() - middle:5.2f}  {text}")


if __name__ == "__main__":
    main()
