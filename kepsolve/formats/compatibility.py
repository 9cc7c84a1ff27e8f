"""Columns that say whether a row of matches is an arc at all."""

import math
import re
from collections.abc import Sequence

from kepsolve.errors import InputError
from kepsolve.formats import values
from kepsolve.formats.tables import Table
from kepsolve.support.text import counted, show

# A column with one of these headers decides, whatever it holds.
_YES = "(?:is|are)?(?:compatible|compat|compatibility|compatibel|kompatibel)(?:flag|yn|yesno)?"
_NO = "(?:is)?(?:in|not)compatible(?:flag|yn|yesno)?"
# These decide only where they hold nothing but yes and no: a match may as well be numbered.
_PERHAPS = (
    "(?:is)?(?:match|matches|feasible|possible|allowed|eligible|suitable|viable|arc|edge)|can(?:donate|give)"
)
_CROSSMATCH = "(?:virtual|v)?(?:crossmatch|xm|xmatch)(?:result)?"
_STATUS = "(?:match|compatibility)?(?:status|result|outcome)"

_VERDICTS = {
    "compatible": True,
    "incompatible": False,
    "notcompatible": False,
    "match": True,
    "nomatch": False,
}
_REACTIONS = dict.fromkeys(("negative", "neg"), True) | dict.fromkeys(("positive", "pos"), False)


def is_verdict(header: str) -> bool:
    """Whether a column with this header may decide."""
    return bool(re.fullmatch(f"{_YES}|{_NO}|{_PERHAPS}", values.keyword(header)))


def meanings(header: str, cells: Sequence[str]) -> dict[str, bool | None] | None:
    """For each spelling, whether it allows an arc, or None if it cannot be told. None for another column."""
    word, texts = values.keyword(header), dict.fromkeys(cells)
    if re.fullmatch(_CROSSMATCH, word):  # A blank one has not been made yet, and rules nothing out.
        found = {text: _REACTIONS.get(values.keyword(text)) if text else True for text in texts}
    elif re.fullmatch(_STATUS, word):
        found = {text: _VERDICTS.get(values.keyword(text)) if text else False for text in texts}
    elif is_verdict(header):
        found = {text: _VERDICTS.get(values.keyword(text), values.flag(text)) for text in texts}
        if re.fullmatch(_NO, word):
            turned = (text for text in texts if values.flag(text) is not None)
            return found | {text: not found[text] for text in turned}
        if re.fullmatch(_YES, word):
            return found
    else:
        return None
    return None if None in found.values() else found


def keep_compatible(table: Table) -> None:
    """Remove the rows that a column rules out, and warn of a column that may be meant to."""
    keep: list[bool] | None = None
    for title, cells in table.others():
        meaning = meanings(title, cells)
        if meaning is None:
            _warn_if_doubtful(table, title, cells)
            continue
        if None in meaning.values():
            flags = _degrees(table, title, cells, meaning)
        else:
            flags = [bool(meaning[text]) for text in cells]
            table.usage.used[title] = "compatible"
            if meaning.get("") is False and sum(not flag for flag in meaning.values()) > 1:
                blank = counted(cells.count(""), "row")
                table.warn(f"{show(title)} is blank in {blank}, which is taken for no", cells.index(""))
        keep = flags if keep is None else [one and other for one, other in zip(keep, flags, strict=True)]
    if keep is not None and not all(keep):
        _check_agreement(table, keep)
        table.usage.remark = f"{counted(keep.count(False), 'row')} not compatible"
        table.keep_rows(keep)


def _degrees(table: Table, title: str, cells: Sequence[str], meaning: dict[str, bool | None]) -> list[bool]:
    """A compatibility in numbers stays a column, and its 0 is no arc."""
    try:
        if not re.fullmatch(_NO, values.keyword(title)):
            return [x > 0 and not math.isnan(x) for x in table.numbers(cells)]
    except InputError:
        pass
    text = next(text for text, flag in meaning.items() if flag is None)
    raise table.error(cells.index(text), f"{title} must be yes or no (true, false, 1, 0), not {show(text)}")


def _warn_if_doubtful(table: Table, title: str, cells: Sequence[str]) -> None:
    if re.search(
        f"compat(?!iblepair)|{_CROSSMATCH}|^(?:active|available|valid|excluded?)$", values.keyword(title)
    ):
        words = {*_VERDICTS, *_REACTIONS}
        if all(values.flag(text) is not None or values.keyword(text) in words for text in set(cells)):
            table.warn(
                f"the column {show(title)} rules out no row. If its no means that the donor cannot give, "
                "call it compatible; if its yes does, incompatible"
            )


def _check_agreement(table: Table, keep: Sequence[bool]) -> None:
    ends = table["donor"], table["recipient"]
    arcs = {(donor, recipient) for donor, recipient, kept in zip(*ends, keep, strict=True) if kept}
    for row, (donor, recipient, kept) in enumerate(zip(*ends, keep, strict=True)):
        if not kept and (donor, recipient) in arcs:
            cause = f"{show(donor)} -> {show(recipient)} is not compatible here, but is in another row"
            raise table.error(row, cause)
