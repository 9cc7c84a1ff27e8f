"""The errors and the warning that kepsolve raises on purpose."""


class KepsolveError(Exception):
    """Something went wrong, and the message is written for the user."""


class InputError(KepsolveError, ValueError):
    """A file or an argument cannot be used. The message names the place and the cause."""


class InputWarning(UserWarning):
    """The input is usable, but part of it was left out, rounded or assumed."""
