"""The options that say what an exchange is and what it is worth. They reach a command as ``rules``."""

import click

from kepsolve.model.rules import VALUE_KINDS, Rules

from .options import option_group

_DEFAULT = Rules()
_KINDS = click.Choice(VALUE_KINDS, case_sensitive=False)
_OPTIONS = (
    click.option(
        "--max-cycle",
        type=click.IntRange(min=0),
        default=_DEFAULT.max_cycle,
        metavar="K",
        help="The most pairs in a cycle.",
    ),
    click.option(
        "--max-chain",
        type=click.IntRange(min=0),
        default=_DEFAULT.max_chain,
        metavar="L",
        help="The most transplants in a chain; 0 allows no chains.",
    ),
    click.option(
        "--agent-value",
        type=_KINDS,
        default=_DEFAULT.agent_value,
        help="What an agent wants: transplants to its recipients, or the sum of their scores.",
    ),
    click.option(
        "--social-value", type=_KINDS, default=_DEFAULT.social_value, help="What the plan maximises."
    ),
    click.option(
        "--shared-chains", is_flag=True, help="Let chains cross agents, to be kept or rejected whole."
    ),
)


rule_options = option_group("rules", _OPTIONS, Rules)
