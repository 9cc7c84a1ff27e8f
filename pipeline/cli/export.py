"""``kepsolve export``: one pool of a run, and the command that solves it."""

import json
import shlex
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from kepsolve import formats
from kepsolve.errors import InputError
from kepsolve.formats.common.source import unpacked_name
from kepsolve.formats.tables.csv_files import csv_text
from kepsolve.model.rules import FIRST_RULES, FORMAT, Rules, is_expected, objective_under, value_functions
from kepsolve.support.files import is_stream, write_atomic
from kepsolve.support.text import listed, printable, show

from .output_paths import check_writable

if TYPE_CHECKING:
    from kepsolve.model.pool import Pool

    from ..studies.kind import Instance


@click.command("export")
@click.argument("folder", metavar="RUN", type=click.Path(path_type=Path))
@click.argument("set_name", metavar="SET")
@click.argument("name", metavar="INSTANCE")
@click.argument("target", metavar="OUT", type=click.Path(path_type=Path))
@click.option(
    "--to",
    type=click.Choice(sorted(formats.WRITABLE), case_sensitive=False),
    help="The format to write, where the suffix of OUT does not tell.",
)
def command(folder: Path, set_name: str, name: str, target: Path, to: str | None) -> None:
    """Write one pool of a run, and print the command that solves it.

    SET and INSTANCE are as in the result rows: an instance is a number from 0, or the file name of a
    pool of your own. OUT is as in `kepsolve convert`. The command has the rules of the set: as flags,
    or in OUT.rules.toml.
    """
    check_writable(target)
    instance = _stored(folder, set_name, name)
    keep = [folder / "run.json", *folder.glob("instances/*"), *folder.glob("results/*")]
    keep += folder.glob("superseded/**/*.parquet")
    beside: dict[str, tuple[Path, str]] = {}
    if (to or Path(unpacked_name(target)).suffix.lower().lstrip(".")) == "wmd":
        beside["--owners"] = _beside(target, "owners.csv"), _numbered_owners(instance.pool)
        _check_numbered(instance, target)
    if instance.rules.to_dict().keys() - set(FIRST_RULES):
        beside["--rules"] = _beside(target, "rules.toml"), _rules_file(instance.rules)
    written = formats.save(instance.pool, target, format=to, keep=keep)
    flags = [] if "--rules" in beside else _flags(instance.rules)
    words = ["kepsolve", "solve", _argument(target), *instance.flags, *flags]
    for flag, (path, text) in beside.items():
        write_atomic(path, text)
        written.append(path)
        words += [flag, _argument(path)]
    click.echo(f"Wrote {listed([*map(printable, written)])}. {instance.remark}".strip(), err=True)
    if functions := dict.fromkeys(value_functions(instance.rules)):
        names = ", ".join(functions)
        click.echo(f"The command line cannot take {names}: give such a function to kepsolve.solve.", err=True)
    else:
        click.echo(shlex.join(words))


def _stored(folder: Path, set_name: str, name: str) -> "Instance":
    from ..files import DamagedFileError
    from ..store.manifest import read_manifest

    study = read_manifest(folder).file.study
    _place(set_name, list(study.identity()), f"{printable(folder)} has no set")
    index = _place(name, study.instance_names(set_name), f"the set {set_name} has no instance")
    try:
        return study.instance(folder, set_name, index)
    except (FileNotFoundError, DamagedFileError):
        remedy = shlex.join(["kepsolve", "generate", str(folder), "--out", str(folder), "--sets", set_name])
        raise InputError(f"the pools of {set_name} are missing or damaged. Make them: {remedy}") from None


def _place(name: str, names: Sequence[str], refusal: str) -> int:
    if name in names:
        return names.index(name)
    close = [] if name.isdigit() else get_close_matches(name, names, n=1)
    known = ", ".join(names if len(names) <= 8 else [*names[:3], "...", names[-1]])
    hint = f"Did you mean {close[0]!r}?" if close else f"It has {printable(known)}."
    raise InputError(f"{refusal} {show(name)}. {hint}")


def _beside(target: Path, ending: str) -> Path:
    """The name of a further file. One that is there is an earlier output only if the pool's file is too."""
    path = target.with_name(f"{target.name}.{ending}")
    if is_stream(target):
        raise InputError(f"{printable(target)}: this pool needs a second file, so it cannot go to a pipe")
    if path.exists() and not target.exists():
        raise InputError(f"{printable(path)}: this would be overwritten; choose another name, or remove it")
    return path


def _check_numbered(instance: "Instance", target: Path) -> None:
    from kepsolve.model.binding import Binding

    rules = Binding(instance.pool, instance.rules).rules  # Only the pool tells which names are columns.
    values = {rules.agent_value, *(rules.of(name).value for name in rules.agents)}
    levels = [objective_under(rules, name) for name in rules.objectives]
    columns = {name for name in values if not is_expected(rules, name)} | {level.column for level in levels}
    if (
        rules.require
        or rules.exclude
        or rules.columns
        or rules.allow
        or isinstance(rules.failure, str)
        or any(limit["sum"] not in ("count", "score") for limit in rules.limits)
        or columns - {None, "count", "score"}
        or any(o.needs_ages for o in levels)
    ):
        cause = "this format holds no ids, ages or further columns, and the rules need them"
        raise InputError(f"{printable(target)}: {cause}. Use .csv, .json or .parquet")


def _numbered_owners(pool: "Pool") -> str:
    """PrefLib's format has no owners, and numbers the vertices."""
    from kepsolve.formats.readers.wmd import written_order

    rows = [(number, pool.agents[pool.owner[v]]) for number, v in enumerate(written_order(pool), 1)]
    return csv_text(("id", "agent"), rows)


def _argument(path: Path) -> str:
    return f"./{path}" if str(path).startswith("-") else str(path)


def _flags(rules: Rules) -> list[str]:
    flags = ["--max-cycle", str(rules.max_cycle), "--max-chain", str(rules.max_chain)]
    for flag, value in (("--agent-value", rules.agent_value), ("--social-value", rules.social_value)):
        flags += [flag, value] * (value != "count")
    return flags + ["--shared-chains"] * rules.shared_chains


def _rules_file(rules: Rules) -> str:
    def lines(table: Mapping[str, object]) -> str:
        return "".join(f"{key} = {quoted(value)}\n" for key, value in table.items())

    quoted = partial(json.dumps, ensure_ascii=False)  # These values are spelled alike in JSON and TOML.
    stated = rules.to_dict()
    agents = stated.pop("agents", {})
    own = "".join(f"\n[agents.{quoted(name)}]\n{lines(table)}" for name, table in agents.items())
    if columns := stated.pop("columns", None):
        own += f"\n[columns]\n{lines({quoted(name): text for name, text in columns.items()})}"
    own += "".join(f"\n[[limits]]\n{lines(limit)}" for limit in stated.pop("limits", ()))
    return lines({"format": FORMAT, **stated}) + own
