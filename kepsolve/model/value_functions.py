"""An objective or an agent's value that is a function of the user's, and not a column."""

import math
import pickle
from collections.abc import Callable, Hashable
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any, Self

from kepsolve.errors import InputError
from kepsolve.support.arguments import function_name
from kepsolve.support.text import printable, show

DECIMALS = 6
"""A function's numbers are rounded to so many decimals, whatever the pool."""
MAX_VALUE = 1e9


class ValueFunction(str):
    """A function in the rules. It is also its own name, such as ``bonus()``, which is all that files record.

    Attributes:
        function: ``(pool, exchange) -> number`` or, for an agent, ``(pool, exchange, agent) -> number``.
        identity: Tells two functions of one name apart, also in another process.
    """

    function: Callable[..., Any]
    identity: Hashable

    def __new__(cls, name: str, function: Callable[..., Any], identity: Hashable) -> Self:
        self = super().__new__(cls, name)
        self.function, self.identity = function, identity
        return self

    @classmethod
    def of(cls, function: Callable[..., Any]) -> Self:
        name = function_name(function).strip("<>-")
        return cls(f"{printable(name)}()", function, id(function))

    def numbered(self, number: int) -> Self:
        """The same function under a name that sets it apart from its namesakes."""
        return type(self)(f"{self.removesuffix('()')}_{number}()", self.function, self.identity)

    def __eq__(self, other: object) -> bool:
        is_another = isinstance(other, ValueFunction) and other.identity != self.identity
        return str(self) == str(other) and isinstance(other, str) and not is_another

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __reduce__(self) -> tuple[object, ...]:
        sent = self.function if isinstance(self.function, _Pickled) else _Pickled(self, self.function)
        return type(self), (str(self), sent, self.identity)

    def number(self, pool: object, exchange: object, agent: str | None = None) -> float:
        """What the function gives for an exchange. An exception of its own passes, with a note."""

        def case() -> str:
            return printable(f"the {exchange}") + ("" if agent is None else f" and the agent {show(agent)}")

        try:
            value = self.function(pool, exchange) if agent is None else self.function(pool, exchange, agent)
        except Exception as error:
            error.add_note(f"kepsolve had called {self} for {case()}")
            raise
        value = value.item() if getattr(value, "shape", None) == () else value  # One of numpy's numbers.
        least = -MAX_VALUE if agent is None else 0
        is_number = isinstance(value, Real | Decimal) and value == value  # NaN differs from itself.
        if not (is_number and least <= value <= MAX_VALUE):
            what = "an objective" if agent is None else "an agent's value"
            wanted = f"{what} is a number from {least:,.0f} to {MAX_VALUE:,.0f}"
            raise InputError(f"{self} gives {show(value)} for {case()}: {wanted}")
        return float(value)


def in_millionths(number: float) -> int:
    """Rounded half up to `DECIMALS` decimals."""
    return math.floor(number * 10.0**DECIMALS + 0.5)


class _Pickled:
    """A function on its way to another process, where it is unpickled only if it is called.

    The processes of a solve get its numbers and never call it, so it may even be one that cannot be pickled.
    """

    def __init__(self, name: str, function: Callable[..., Any]) -> None:
        import cloudpickle  # Unlike pickle, it takes lambdas and the functions of a script.

        self._name, self._data, self._failure = str(name), b"", ""
        try:
            self._data = cloudpickle.dumps(function)
        except Exception as error:
            self._failure = printable(error)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_function"}

    @cached_property
    def _function(self) -> Any:
        if not self._data:
            raise InputError(f"{self._name} was lost when its rules were pickled: {self._failure}")
        return pickle.loads(self._data)

    def __call__(self, *arguments: object) -> Any:
        return self._function(*arguments)
