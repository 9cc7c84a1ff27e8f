"""Generator profiles: the distributions that recipients and donors are drawn from."""

import hashlib
import json
import math
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

from kepsolve.errors import InputError

BLOOD_GROUPS = ("O", "A", "B", "AB")
_BUILT_IN = json.loads(files(__package__).joinpath("profiles.json").read_text(encoding="utf-8"))
PROFILES = tuple(_BUILT_IN)

Shares = tuple[float, ...]
Bands = tuple[tuple[float, ...], ...]
"""Rows of (probability, low, high). A draw is uniform within its band."""


@dataclass(frozen=True)
class Crossmatch:
    """For ``low`` ≤ cPRA < ``high``, the chance of a positive crossmatch: linear, or drawn from bands."""

    low: float
    high: float
    intercept: float = 0.0
    slope: float = 0.0
    bands: Bands = ()


@dataclass(frozen=True)
class Profile:
    """``donor_blood`` has one entry for each recipient blood group, and a last one for NDDs.

    ``cpra`` has the bands of ABO-incompatible pairs, then those of ABO-compatible pairs.
    """

    recipient_blood: Shares
    donor_blood: tuple[Shares, ...]
    cpra: tuple[Bands, ...]
    p_wife: float
    wife_factor: float
    crossmatch: tuple[Crossmatch, ...]

    @property
    def digest(self) -> str:
        """Changes exactly when the distributions do."""
        return hashlib.sha256(repr(self).encode()).hexdigest()[:16]


def _table(data: Any, place: str, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> Any:
    if not isinstance(data, dict):
        raise InputError(f"{place} must be an object")
    for key in data:
        if key not in required + optional:
            raise InputError(
                f"{place} has the unknown key {key!r}; it takes {', '.join(required + optional)}"
            )
    for key in required:
        if key not in data:
            raise InputError(f"{place} lacks the key {key!r}")
    return data


def _number(value: Any, place: str, low: float = 0, high: float = 1) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise InputError(f"{place} must be a number from {low} to {high}, not {value!r}")
    return float(value)


def _distribution(shares: list[float], place: str) -> Shares:
    if not math.isclose(sum(shares), 1, abs_tol=0.005):
        raise InputError(f"the probabilities of {place} add up to {sum(shares):g}, not to 1")
    return tuple(shares)


def _blood(data: Any, place: str) -> Shares:
    _table(data, place, (), BLOOD_GROUPS)
    return _distribution([_number(data.get(g, 0), f"{place}.{g}") for g in BLOOD_GROUPS], place)


def _bands(data: Any, place: str) -> Bands:
    if not isinstance(data, list) or not all(isinstance(band, list) and len(band) == 3 for band in data):
        raise InputError(f"{place} must be a list of [probability, low, high]")
    bands = tuple(tuple(_number(x, f"{place}[{k}]") for x in band) for k, band in enumerate(data))
    _distribution([band[0] for band in bands], place)
    return bands


def _by_case(data: Any, place: str, cases: tuple[str, ...]) -> list[tuple[Any, str]]:
    """The entry for each case, where ``any`` stands in for those left out."""
    _table(data, place, (), (*cases, "any"))
    keys = [case if case in data or "any" not in data else "any" for case in cases]
    _table(data, place, tuple(keys), (*cases, "any"))
    return [(data[key], f"{place}.{key}") for key in keys]


def _crossmatch(data: Any, place: str) -> Crossmatch:
    drawn = isinstance(data, dict) and "bands" in data
    _table(data, place, ("from", "to", "bands") if drawn else ("from", "to", "intercept", "slope"))
    low, high = (_number(data[key], f"{place}.{key}", 0, 2) for key in ("from", "to"))
    if drawn:
        return Crossmatch(low, high, bands=_bands(data["bands"], f"{place}.bands"))
    intercept, slope = (_number(data[key], f"{place}.{key}", -100, 100) for key in ("intercept", "slope"))
    return Crossmatch(low, high, intercept, slope)


def _parse(data: Any) -> Profile:
    keys = ("recipient_blood", "donor_blood", "cpra", "crossmatch")
    _table(data, "the profile", keys, ("p_wife", "wife_factor", "format_version"))
    if data.get("format_version", 1) != 1:
        raise InputError(f"format_version is {data['format_version']!r}, and this release reads only 1")
    if not isinstance(data["crossmatch"], list):
        raise InputError("crossmatch must be a list")
    rows = tuple(_crossmatch(row, f"crossmatch[{k}]") for k, row in enumerate(data["crossmatch"]))
    ends = [0.0, *(row.high for row in rows)]
    if ends[:-1] != [row.low for row in rows] or ends[-1] <= 1:
        raise InputError("the rows of crossmatch must run without gaps from 0 to above 1")
    donors = _by_case(data["donor_blood"], "donor_blood", (*BLOOD_GROUPS, "ndd"))
    cpra = _by_case(data["cpra"], "cpra", ("abo_incompatible", "abo_compatible"))
    return Profile(
        _blood(data["recipient_blood"], "recipient_blood"),
        tuple(_blood(*entry) for entry in donors),
        tuple(_bands(*entry) for entry in cpra),
        _number(data.get("p_wife", 0), "p_wife"),
        _number(data.get("wife_factor", 1), "wife_factor"),
        rows,
    )


def load_profile(source: str | Path) -> Profile:
    """A built-in profile by name, or a user's own from a JSON file of the same layout."""
    if source in PROFILES:
        return _parse(_BUILT_IN[source])
    try:
        return _parse(json.loads(Path(source).read_bytes()))
    except FileNotFoundError:
        raise InputError(f"{source}: neither a file nor a built-in profile ({', '.join(PROFILES)})") from None
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{source}: {error}") from None
