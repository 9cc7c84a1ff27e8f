"""What became of the columns or keys of one file or sheet, so that a user can notice a misread."""

from collections.abc import Collection
from dataclasses import dataclass, field

from kepsolve.formats.common.values import keyword

_MOST = 12


@dataclass
class Usage:
    """``used`` shape the pool, each in its role. ``kept`` are further columns and attributes."""

    name: str
    seen: list[str] = field(default_factory=list)
    used: dict[str, str] = field(default_factory=dict)
    kept: dict[str, str] = field(default_factory=dict)
    remark: str = ""

    @property
    def ignored(self) -> list[str]:
        return [name for name in dict.fromkeys(self.seen) if name not in self.used and name not in self.kept]

    def __str__(self) -> str:
        def named(roles: dict[str, str]) -> list[str]:
            return [
                name if keyword(name) in (keyword(role), f"{keyword(role)}id") else f"{name} as {role}"
                for name, role in roles.items()
            ]

        lists = ("uses", named(self.used)), ("keeps", named(self.kept)), ("ignores", self.ignored)
        parts = [f"{verb} {listing(names)}" for verb, names in lists if names]
        return ": ".join(filter(None, (self.name, "; ".join(filter(None, (*parts, self.remark))))))


def listing(names: Collection[str]) -> str:
    more = f" and {len(names) - _MOST:,} more" if len(names) > _MOST else ""
    return ", ".join(name[:60] for name in list(names)[:_MOST]) + more
