"""The options of ``solve``, ``repair`` and ``settle`` that carry credits from one round to the next."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from .options import option_group

# As in `kepsolve.credits`, which is too slow to load for a help text.
SHARE_RULES = ("shapley", "benefit", "equal", "banzhaf", "nucleolus", "tau", "contribution")


def _options(credits_help: str, shares_help: str) -> tuple[Callable[[Any], Any], ...]:
    return (
        click.option(
            "--credits",
            "credits_file",
            type=click.Path(path_type=Path),
            metavar="FILE",
            help=credits_help,
        ),
        click.option(
            "--shares",
            type=click.Choice(SHARE_RULES, case_sensitive=False),
            metavar="RULE",
            default="shapley",
            help=shares_help,
        ),
        click.option(
            "--credits-out",
            type=click.Path(path_type=Path),
            metavar="FILE",
            help="Where the new credits go.  [default: NAME.roundN.json, beside the old ones]",
        ),
        click.option(
            "--overwrite-credits",
            is_flag=True,
            help="Replace the file of --credits-out or, without one, that of --credits.",
        ),
        click.option(
            "--book-again",
            is_flag=True,
            help="This is a new round, although the credits hold its pool or transplants with the same ids.",
        ),
    )


@dataclass(frozen=True)
class CreditOptions:
    """``rule_given`` tells a rule that was asked for from the default."""

    source: Path
    rule: str
    rule_given: bool
    target: Path | None
    overwrite: bool
    book_again: bool


def _credit_options(
    credits_file: Path | None,
    shares: str,
    credits_out: Path | None,
    overwrite_credits: bool,
    book_again: bool,
) -> CreditOptions | None:
    rule_given = click.get_current_context().get_parameter_source("shares") != ParameterSource.DEFAULT
    if credits_file is not None:
        return CreditOptions(credits_file, shares, rule_given, credits_out, overwrite_credits, book_again)
    if rule_given or credits_out or overwrite_credits or book_again:
        raise click.UsageError(
            "--shares, --credits-out, --overwrite-credits and --book-again need --credits FILE."
        )
    return None


credit_options = option_group(
    "credits",
    _options(
        "The agents' credits before this round. If there is no such file, they start at 0.",
        f"With --credits: the rule for fair shares, one of {', '.join(SHARE_RULES)}.",
    ),
    _credit_options,
)
settle_credit_options = option_group(
    "credits",
    _options(
        "With --rebook, your latest credits. Otherwise those from before this round, which start at 0 if "
        "there is no such file.",
        f"The rule for fair shares, one of {', '.join(SHARE_RULES)}. With --rebook, the round keeps its own "
        "rule unless you give this.",
    ),
    _credit_options,
)
