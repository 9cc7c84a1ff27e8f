"""Checked access to the tables of a TOML file, with messages that name the file, table and key."""

import math
import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from kepsolve.errors import InputError
from kepsolve.support.text import nearest, show, unfenced

MAX_BYTES = 1 << 20
_NO_BREAK_SPACE = re.compile(r"""("(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?)|\xa0""")


def read_text(path: Path) -> str:
    """The text of a settings file, as editors on any system save it."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise InputError(f"{path}: a settings file may have at most {MAX_BYTES:,} bytes")
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: not a text file in UTF-8") from None
    # Web pages put no-break spaces between words. Within quotes they may be part of a name.
    text = _NO_BREAK_SPACE.sub(lambda found: found[1] or " ", re.sub(r"\r\n?", "\n", text))
    return unfenced(text)


class Section:
    """One table. A getter without a default requires its key; ``parent`` supplies missing keys."""

    def __init__(
        self, data: Mapping[str, Any], place: str, parent: "Section | None" = None, source: str = ""
    ) -> None:
        self.data, self.place, self.parent, self.source = data, place, parent, source

    @classmethod
    def parse(cls, text: str, place: str) -> "Section":
        try:
            return cls(tomllib.loads(text), place, source=text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{place}: not valid TOML: {error}") from None

    def __contains__(self, key: str) -> bool:
        return key in self.data or (self.parent is not None and key in self.parent)

    def at(self, *keys: str) -> str:
        """The place of a key, or of one nested in others, with its line if this table is the whole file."""
        text, position = re.sub(r"(?m)#.*", "", self.source), None
        for key in keys:
            pattern = re.compile(rf"""(?<![\w-]){re.escape(key)}["']?[ \t]*[=.\]]""")
            position = found.start() if (found := pattern.search(text, position or 0)) else position
        return (
            self.place if position is None else f"{self.place}, line {text.count(chr(10), 0, position) + 1}"
        )

    def error(self, key: str, cause: str) -> InputError:
        if key not in self.data and self.parent is not None and key in self.parent:
            return self.parent.error(key, cause)
        return InputError(f"{self.place}: {key} {cause}")

    def allow(self, keys: Collection[str]) -> None:
        """Refuse any other key, so that a typing error cannot pass for a default."""
        for key in self.data:
            if key not in keys:
                raise InputError(f"{self.at(key)}: unknown key {show(key)}. {nearest(key, keys)}")

    def check_format(self, supported: int) -> None:
        if (found := self.integer("format", supported, least=1)) > supported:
            raise self.error("format", f"is {found}, but this kepsolve reads up to {supported}: upgrade it")

    def get(self, key: str, default: Any = None) -> Any:
        if key in self.data:
            return self.data[key]
        if self.parent is not None and key in self.parent:
            return self.parent.get(key)
        if default is None:
            raise self.error(key, "is missing")
        return default

    def integer(self, key: str, default: int | None = None, *, least: int = 0, most: int = 2**63 - 1) -> int:
        value = self.get(key, default)
        if type(value) is not int or value < least:
            raise self.error(key, f"must be a whole number, {least} or more, not {value!r}")
        if value > most:
            raise self.error(key, f"must be at most {most:,}")
        return value

    def positive(self, key: str, default: float | None = None) -> float:
        value = self.get(key, default)
        if type(value) not in (int, float) or not 0 < value < math.inf:
            raise self.error(key, f"must be a positive number, not {value!r}")
        return float(min(value, 10**18))

    def flag(self, key: str, default: bool) -> bool:
        value = self.get(key, default)
        if not isinstance(value, bool):
            raise self.error(key, f"must be true or false, not {value!r}")
        return value

    def text(self, key: str, default: str | None = None, choices: Collection[str] = ()) -> str:
        return self._text(key, self.get(key, default), choices)

    def texts(self, key: str, default: list[str] | None = None, choices: Collection[str] = ()) -> list[str]:
        """A list of strings. One string alone counts as a list of one."""
        value = self.get(key, default)
        return [self._text(key, item, choices) for item in (value if isinstance(value, list) else [value])]

    def _text(self, key: str, value: object, choices: Collection[str]) -> str:
        if choices and (not isinstance(value, str) or value not in choices):
            raise self.error(key, f"must be one of {', '.join(choices)}, not {value!r}")
        if not isinstance(value, str) or not value.isprintable():
            raise self.error(key, f"must be one line of text in quotes, not {value!r}")
        return value

    def sections(self, key: str, *, inherit: bool = False) -> list["Section"]:
        """The tables of an array such as ``[[sets]]``."""
        tables = self.data.get(key, [])
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise self.error(key, "must be a list of tables, each with a header in double brackets")
        parent = self if inherit else None
        return [Section(table, f"{self.place}, {key} no. {n}", parent) for n, table in enumerate(tables, 1)]
