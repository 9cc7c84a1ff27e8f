"""Where the driver listens."""

import socket
from dataclasses import replace

import pytest

from kepsolve import InputError
from kepsolve_pipeline.cluster.address import driver_address
from kepsolve_pipeline.cluster.settings import read_settings
from tests.pipeline.cluster.sites import Site


@pytest.fixture
def settings(tmp_path):
    return read_settings(Site(tmp_path, "slurm").settings())


@pytest.mark.parametrize(
    ("changes", "meaning", "message"),
    [
        ({"interface": None}, "127.0.1.1", "means 127.0.1.1, where no other node can reach the driver"),
        ({"host": "login1"}, "127.0.0.1", "the name login1 means 127.0.0.1"),
        ({"host": "0.0.0.0"}, "0.0.0.0", "no other node can reach"),
        ({"host": "login2"}, "198.51.100.9", "198.51.100.9 is no address of this machine"),
        ({"interface": "absent0"}, None, "no interface absent0"),
    ],
)
def test_an_address_that_cannot_serve_is_refused_with_the_choices(
    settings, monkeypatch, changes, meaning, message
):
    monkeypatch.setattr(socket, "gethostname", lambda: "login1")
    monkeypatch.setattr(socket, "gethostbyname_ex", lambda name: (name, [], [meaning]))
    with pytest.raises(InputError, match=rf"{message}.* \(127.0.0.1\)"):
        driver_address(replace(settings, **changes))


def test_loopback_is_used_on_request(settings):
    assert driver_address(replace(settings, interface=None, host="localhost")) == "127.0.0.1"


def test_a_port_in_use_is_refused(settings):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(InputError, match=f"cannot listen on port {port} of 127.0.0.1: Address already"):
            driver_address(replace(settings, port=port))
