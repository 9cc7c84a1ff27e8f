"""The array types that the library passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.signedinteger[Any]]
Floats = NDArray[np.floating[Any]]
Flags = NDArray[np.bool_]


def as_bits(flags: Flags) -> int:
    """A set as one number, in which bit k stands for entry k."""
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")
