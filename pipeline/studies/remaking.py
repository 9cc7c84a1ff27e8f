"""What the kinds of study share when they make the instances that a run folder lacks."""

import warnings
from pathlib import Path

import pyarrow as pa

from kepsolve.errors import InputError, InputWarning
from kepsolve.generators.profiles import Profile, load_profile

from ..files import DamagedFileError, read_table


def sound_table(path: Path) -> pa.Table | None:
    """The stored instances, or None if they have to be made."""
    try:
        return read_table(path) if path.exists() else None
    except DamagedFileError:
        warnings.warn(f"{path} is damaged, and is made again", InputWarning, stacklevel=1)
        return None


def unchanged_profile(source: str, digest: str | None) -> Profile:
    profile = load_profile(source)
    if profile.digest != digest:
        raise InputError(f"{source}: the profile has changed since the study was read")
    return profile
