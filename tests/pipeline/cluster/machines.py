"""Machines made of Linux namespaces, on a network that has no link to any other. They share the disk."""

import os
import shutil
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import pytest

PATH = f"{os.environ['PATH']}:/usr/sbin:/sbin"
# The machine lasts until its standard input closes, so it cannot outlive the tests.
BOOT = 'hostname "$0" && mount --bind "$1" /etc/hosts && ip link set lo up && echo up && cat; exit'


def unavailable(reason):
    (pytest.fail if os.environ.get("KEPSOLVE_REQUIRE_SLURM") else pytest.skip)(reason)


def require(packages, *programs):
    if not all(shutil.which(program, path=PATH) for program in programs):
        unavailable(f"needs Debian's {packages}")


class Machine:
    def __init__(self, network, name):
        self.name, self._network = name, network
        # A login node shares the processes of the tests, so that they can signal the driver.
        self._spaces = ["--net", "--uts", "--mount", *([] if name == "login" else ["--pid"])]
        options = ["--fork", "--kill-child", *(["--mount-proc"] if "--pid" in self._spaces else [])]
        self._holder = subprocess.Popen(
            ["unshare", *self._spaces, *options, "bash", "-c", BOOT, name, network.folder / "hosts"],
            env=network.environment,
            text=True,
            **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE),
        )
        if self._holder.stdout.readline() != "up\n":
            unavailable(f"cannot make namespaces, which takes root: {self._holder.communicate()[1]}")
        self.pid = psutil.Process(self._holder.pid).children()[0].pid

    @property
    def launcher(self):
        return ["nsenter", f"--target={self.pid}", *self._spaces, f"--wd={self._network.folder}"]

    def run(self, *command):
        # No pipe, which a daemon would hold open.
        with tempfile.TemporaryFile("w+") as log:
            options = {"env": self._network.environment, "stdin": subprocess.DEVNULL, "timeout": 120}
            status = subprocess.call([*self.launcher, *map(str, command)], stdout=log, stderr=log, **options)
            log.seek(0)
            output = log.read()
        assert status == 0, f"{command} on {self.name}: {output}"
        return output

    def holds(self, process):
        return os.path.samefile(f"/proc/{process.pid}/ns/net", f"/proc/{self.pid}/ns/net")

    def plug(self, connected):
        """At the switch, so that the machine is not told: its packets just vanish."""
        self._network.login.run(
            "ip", "link", "set", self.name, *(["master", "switch"] if connected else ["nomaster"])
        )

    def power_off(self):
        """Kills all its processes."""
        if self._holder.returncode is None:
            self._holder.communicate("", timeout=60)


class Network:
    def __init__(self, folder, names, stack):
        self.folder, self.environment = folder, os.environ | {"PATH": PATH}
        self.addresses = {name: f"10.77.0.{k}" for k, name in enumerate(["login", *names], 1)}
        hosts = {"localhost": "127.0.0.1"} | self.addresses
        (folder / "hosts").write_text("".join(f"{address} {name}\n" for name, address in hosts.items()))
        self.machines = {}
        for name in self.addresses:
            self.machines[name] = Machine(self, name)
            stack.callback(self.machines[name].power_off)
        self.login = self.machines["login"]
        try:
            self._wire(names)
        except AssertionError as error:
            unavailable(f"cannot join namespaces with a bridge: {error}")

    def _wire(self, names):
        self.login.run("ip", "link", "add", "switch", "type", "bridge")
        for name in names:
            peer = ["peer", "name", "eth0", "netns", self.machines[name].pid]
            self.login.run("ip", "link", "add", name, "up", "master", "switch", "type", "veth", *peer)
        for name, machine in self.machines.items():
            device = "switch" if machine is self.login else "eth0"
            machine.run("ip", "address", "add", f"{self.addresses[name]}/24", "dev", device)
            machine.run("ip", "link", "set", device, "up")

    def log_in(self, bench, *variables):
        """From now on the bench's runs start on the login node."""
        bench.launcher = self.login.launcher
        bench.environment |= {name: self.environment[name] for name in variables}


@contextmanager
def network_of(*names):
    """A login node and these machines."""
    require("iproute2 and util-linux", "ip", "unshare", "nsenter")
    with ExitStack() as stack:
        # Not under pytest's folder: the path of a Unix socket must be short.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="cluster")))
        yield Network(folder, names, stack)
