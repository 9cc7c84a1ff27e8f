"""The options that say what an exchange is and what it is worth. They reach a command as ``rules``."""

from functools import wraps
from pathlib import Path
from typing import Any

import click

from kepsolve.model.rules import Rules, overridden

from .options import option_group


def _names(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> list[str] | None:
    """An empty list overrides the file's."""
    return [name.strip() for value in values for name in value.split(",") if name.strip()] if values else None


def _chance(ctx: click.Context, param: click.Parameter, text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def _whole_number(ctx: click.Context, param: click.Parameter, text: str | None) -> int | str | None:
    try:
        return None if text is None else int(text)
    except ValueError:
        return text


def _listed(flag: str, metavar: str, text: str) -> Any:
    return click.option(flag, multiple=True, callback=_names, metavar=metavar, help=text)


_OPTIONS = (
    click.option(
        "--rules",
        "rules_file",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="The programme's rules, as TOML. A flag overrides the file.",
    ),
    click.option(
        "--max-cycle",
        type=click.IntRange(min=0),
        metavar="K",
        help="The most pairs in a cycle.  [default: 3]",
    ),
    click.option(
        "--max-chain",
        type=click.IntRange(min=0),
        metavar="L",
        help="The most transplants in a chain; 0 allows no chains.  [default: 3]",
    ),
    click.option(
        "--agent-value",
        metavar="COLUMN",
        help="What an agent wants for its recipients: count, expected, or a column.  [default: count]",
    ),
    click.option(
        "--social-value",
        metavar="COLUMN",
        help="What the plan maximises: count, expected, or a column.  [default: count]",
    ),
    _listed(
        "--objectives",
        "NAME,...",
        "What plans are ranked by, in order: uk, or such as count,score. -COLUMN is minimised.",
    ),
    click.option(
        "--shared-chains/--no-shared-chains",
        default=None,
        help="Let chains cross agents, to be kept or rejected whole.",
    ),
    click.option(
        "--failure",
        metavar="CHANCE",
        callback=_chance,
        help="Each arc's chance of failing: a number from 0 to 1, a column or an expression.",
    ),
    click.option(
        "--max-coalition",
        metavar="N|all",
        callback=_whole_number,
        help="Also guard against side deals of up to N agents together.  [default: 1]",
    ),
    click.option(
        "--coalition-margin",
        type=float,
        metavar="GAIN",
        help="A side deal counts only if each member gains more than this.  [default: 0]",
    ),
    _listed("--require", "ID,...", "Recipients who must get a transplant."),
    _listed("--exclude", "ID,...", "Pairs or donors who take no part."),
)


def _rules(
    rules_file: Path | None,
    max_cycle: int | None,
    max_chain: int | None,
    agent_value: str | None,
    social_value: str | None,
    objectives: list[str] | None,
    shared_chains: bool | None,
    failure: float | str | None,
    max_coalition: int | str | None,
    coalition_margin: float | None,
    require: list[str] | None,
    exclude: list[str] | None,
) -> Rules:
    given = {key: value for key, value in locals().items() if key != "rules_file" and value is not None}
    flags = {key: f"--{key.replace('_', '-')}" for key in given}
    return overridden(Rules.read(rules_file) if rules_file else Rules(), given, flags)


@wraps(_rules)
def _rules_of_repair(**given: Any) -> Rules:
    """In a repair, ``--exclude`` names those who have withdrawn, and so adds to the file's list."""
    rules = _rules(**given | {"exclude": None})
    if not given["exclude"]:
        return rules
    return overridden(rules, {"exclude": [*rules.exclude, *given["exclude"]]}, {"exclude": "--exclude"})


rule_options = option_group("rules", _OPTIONS, _rules)
repair_rule_options = option_group("rules", _OPTIONS, _rules_of_repair)
