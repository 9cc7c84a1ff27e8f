"""The options of ``solve`` and ``settle`` that carry credits from one round to the next."""

import os
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from kepsolve.errors import InputError, InputWarning
from kepsolve.support.files import refuse_overwriting
from kepsolve.support.text import printable

from .options import option_group

if TYPE_CHECKING:
    from kepsolve.credits import Credits, Settlement

_OPTIONS = (
    click.option(
        "--credits",
        "credits_file",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="The agents' credits before this round. If there is no such file, they start at 0.",
    ),
    click.option(
        "--shares",
        type=click.Choice(("shapley", "benefit", "equal"), case_sensitive=False),
        default="shapley",
        help="With --credits: the rule for fair shares.",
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
)


@dataclass(frozen=True)
class CreditFiles:
    """The credits before a round, the rule for its shares, and where the credits after it go."""

    before: "Credits"
    rule: str
    source: Path
    target: Path
    overwrite: bool

    @classmethod
    def open(cls, source: Path, rule: str, target: Path | None, overwrite: bool) -> "CreditFiles":
        """Whatever can be wrong with either file is said now, before a long solve."""
        from kepsolve.credits import Credits

        if os.path.lexists(source):
            before = Credits.read(source)
        else:
            message = f"{printable(source)}: there is no such file, so this is round 1 and all credits are 0"
            warnings.warn(message, InputWarning, stacklevel=2)
            before = Credits()
        stem = re.sub(r"\.round[0-9]+$", "", source.stem)
        target = target or (
            source if overwrite else source.with_name(f"{stem}.round{before.rounds + 1}.json")
        )
        if os.path.isdir(target):
            raise InputError(f"{printable(target)}: cannot write a file here, because it is a folder")
        if os.path.isfile(target):
            if not overwrite:
                raise InputError(
                    f"{printable(target)} exists. To replace it, name it with --credits-out and add "
                    f"--overwrite-credits; to go on from it, name it with --credits"
                )
            try:
                Credits.read(target)
            except InputError:
                raise InputError(
                    f"{printable(target)} holds no credits, and is not replaced by them"
                ) from None
        return cls(before, rule, source, target, overwrite)

    def check_apart_from(self, outputs: Iterable[Path]) -> None:
        refuse_overwriting(outputs, (self.source, self.target), "the credits")

    def save(self, settlement: "Settlement") -> None:
        settlement.after.write(self.target, overwrite=self.overwrite)
        click.echo(f"Wrote {printable(self.target)}", err=True)

    def to_dict(self, settlement: "Settlement") -> dict[str, Any]:
        return {"credits": {"rule": self.rule, **settlement.to_dict()}}

    def lines(self, settlement: "Settlement", *, cut_short: bool = False) -> list[str]:
        from .answers import table

        before, after, targets = settlement.before.balances, settlement.after, settlement.targets
        rows = [["Agent", "Credit", "Share", "Target", "Transplants", "New credit"]]
        for agent, credit in after.balances.items():
            middle = ["", "", "absent"]
            if agent in targets:
                share, target = float(settlement.shares[agent]), float(targets[agent])
                middle = [f"{share:.2f}", f"{target:z.2f}", str(settlement.received[agent])]
            old = f"{float(before[agent]):z.2f}" if agent in before else "new"
            rows.append([agent, old, *middle, f"{float(credit):z.2f}"])
        lines = [f"Credits: round {after.rounds}, {self.rule} shares", *table(rows)]
        if cut_short:
            lines.append("The search was cut short: another plan may be closer to the targets.")
        return lines


def _credit_files(
    credits_file: Path | None, shares: str, credits_out: Path | None, overwrite_credits: bool
) -> CreditFiles | None:
    if credits_file is not None:
        return CreditFiles.open(credits_file, shares, credits_out, overwrite_credits)
    rule_given = click.get_current_context().get_parameter_source("shares") != ParameterSource.DEFAULT
    if rule_given or credits_out or overwrite_credits:
        raise click.UsageError("--shares, --credits-out and --overwrite-credits need --credits FILE.")
    return None


credit_options = option_group("credits", _OPTIONS, _credit_files)
