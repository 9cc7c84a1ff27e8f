"""The address on which the driver listens. Left to itself, Dask would probe a public one to find it."""

import socket

import psutil

from kepsolve.errors import InputError

from ..runner.backends import is_loopback
from .settings import ClusterSettings


def _interfaces() -> dict[str, str]:
    found: dict[str, str] = {}
    for name, addresses in psutil.net_if_addrs().items():
        for address in addresses:
            if address.family == socket.AF_INET:
                found.setdefault(name, address.address)
    return found


def _refusal(settings: ClusterSettings, cause: str) -> InputError:
    choices = ", ".join(f"{name} ({address})" for name, address in _interfaces().items())
    return InputError(
        f"{settings.path}: {cause}. Set interface, or host, to a network that the compute nodes share "
        f"with this machine. It has {choices}. Loopback serves only jobs that run on this machine"
    )


def _resolve(settings: ClusterSettings) -> str:
    if settings.interface and not settings.host:
        if address := _interfaces().get(settings.interface):
            return address
        raise _refusal(settings, f"this machine has no interface {settings.interface} with an IPv4 address")
    name = settings.host or socket.gethostname()
    try:
        addresses = socket.gethostbyname_ex(name)[2]
    except (OSError, UnicodeError):
        raise _refusal(settings, f"the name {name} has no IPv4 address") from None
    if settings.host and is_loopback(settings.host):
        return addresses[0]
    for address in addresses:
        if not is_loopback(address) and address != "0.0.0.0":
            return address
    raise _refusal(
        settings, f"the name {name} means {addresses[0]}, where no other node can reach the driver"
    )


def driver_address(settings: ClusterSettings) -> str:
    """One that other nodes can reach, or loopback if the user asks for it. Its port is free."""
    address = _resolve(settings)
    try:
        socket.create_server((address, 0)).close()
    except OSError:
        raise _refusal(settings, f"{address} is no address of this machine") from None
    try:
        socket.create_server((address, settings.port)).close()
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise InputError(
            f"{settings.path}: cannot listen on port {settings.port} of {address}: {cause}"
        ) from None
    return address
