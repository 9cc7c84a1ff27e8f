"""Time and memory of whole commands: start-up, large pools, long chains.  python -m benchmarks.command"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import psutil

import kepsolve
from kepsolve.mechanisms.warm_up import warm_up

PROGRAM = str(Path(sys.executable).with_name("kepsolve"))


def wait_for(process: subprocess.Popen[bytes], children: bool = True) -> float:
    """The peak megabytes of a process or of its tree, until it ends."""
    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            root = psutil.Process(process.pid)
            tree = [root, *(root.children(recursive=True) if children else [])]
            peak = max(peak, sum(member.memory_info().rss for member in tree))
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.1)
    return peak / 1e6


def measure(arguments: Sequence[str], children: bool = True) -> tuple[float, float, bytes]:
    """The seconds of one command, its peak megabytes, and its output."""
    began = time.perf_counter()
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen([PROGRAM, *arguments], stdout=output)
        peak, seconds = wait_for(process, children), time.perf_counter() - began
        if process.returncode:
            raise SystemExit(f"kepsolve {' '.join(arguments)} ended with status {process.returncode}")
        output.seek(0)
        return seconds, peak, output.read()


def _start_up(*arguments: str) -> None:
    times = []
    for _ in range(5):
        began = time.perf_counter()
        subprocess.run([PROGRAM, *arguments], check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    print(f"kepsolve {' '.join(arguments)}: {statistics.median(times):.2f} s")


def _solve(title: str, pool: kepsolve.Pool, *options: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        kepsolve.write(pool, path := Path(scratch, "pool.parquet"))
        seconds, memory, output = measure(["solve", str(path), "--json", "--time-limit", "60", *options])
    result = json.loads(output)
    print(f"{title}: {result['value']} of at most {result['bound']}, {seconds:.1f} s, {memory:.0f} MB")


def main() -> None:
    warm_up()
    _start_up("--help")
    _start_up("solve", "data/examples/pool.csv")
    for pairs in (100, 300, 1000):
        for seed in (1, 2, 3):
            pool = kepsolve.generate("delorme", [pairs // 10] * 10, seed=seed)
            _solve(f"maxrp, {pairs} delorme pairs, 10 agents, seed {seed}", pool)
    for profile in ("delorme", "saidman"):
        pool = kepsolve.generate(profile, [67] * 4, ndds=12, seed=1)
        for mechanism in ("social", "maxint", "maxrp"):
            title = f"{mechanism}, 256 {profile} pairs, 12 NDDs, 4 agents, L = 12"
            _solve(title, pool, "--mechanism", mechanism, "--max-chain", "12")


if __name__ == "__main__":
    main()
