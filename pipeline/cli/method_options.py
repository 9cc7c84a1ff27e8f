"""The options that say how a plan is found. They reach a command as ``method``."""

import os

import click

from kepsolve.model.method import ALGORITHMS, MECHANISMS, TIES, Method

from .options import option_group

# Each thread beyond the first is a process with its own copy of the pool, and more of them add little.
MOST_BY_DEFAULT = 16

_OPTIONS = (
    click.option(
        "--mechanism",
        type=click.Choice(list(MECHANISMS), case_sensitive=False),
        default="maxrp",
        help="The best plan that no agent acting alone would reject, the best that keeps each agent's "
        "internal optimum, or the best of all.",
    ),
    click.option(
        "--algorithm",
        type=click.Choice(ALGORITHMS, case_sensitive=False),
        help="How maxrp is solved. Without it, the fastest route for the pool.",
    ),
    click.option(
        "--tiebreak/--no-tiebreak",
        default=True,
        help="Only for --algorithm row-generation: its search prefers internal exchanges, which affects "
        "its speed. To choose among optimal plans, use --ties.",
    ),
    click.option(
        "--ties",
        type=click.Choice(TIES, case_sensitive=False),
        help="Which of its optimal plans any mechanism takes: towards internal exchanges, shared ones, or "
        "at random. This chooses the plan, whereas --tiebreak only steers one algorithm's search.",
    ),
    click.option(
        "--seed", type=click.IntRange(min=0), default=0, help="Seeds --ties random, and the search of maxrp."
    ),
    click.option(
        "--threads",
        type=click.IntRange(1, 256),
        metavar="N",
        help="The cores that a long solve of maxrp may use. With 1, it gives the same plan every time.  "
        "[default: all]",
    ),
    click.option(
        "--stop-on-time",
        is_flag=True,
        help="Keep the time limit even if the best plan is then not known to be safe from rejection.",
    ),
)


def default_threads() -> int:
    return min(_cores(), MOST_BY_DEFAULT)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _method(
    mechanism: str,
    algorithm: str | None,
    tiebreak: bool,
    ties: str | None,
    seed: int,
    threads: int | None,
    stop_on_time: bool,
) -> Method:
    threads = threads or default_threads()
    return Method(mechanism, algorithm, tiebreak, ties, seed, threads, stop_on_time)


method_options = option_group("method", _OPTIONS, _method)
