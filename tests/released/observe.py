"""``python observe.py RELEASE`` runs the program of that release, and prints what it saw as JSON.

A program keeps only figures that every optimal plan shares. Of times, dates and counters, the type is kept.
"""

import dataclasses
import hashlib
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
import warnings
from fractions import Fraction
from pathlib import Path

import kepsolve
from kepsolve import credits

VARYING = {"seconds", "statistics", "date"}


def plain(value, varying=False):
    """Any answer as JSON data, with every field of every dataclass."""
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if hasattr(value, "items"):
        return {key: plain(item, varying or key in VARYING) for key, item in value.items()}
    if varying:
        return "number" if isinstance(value, int | float) else "text or null"
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, Fraction) else value


def described(pool):
    arrays = {name: getattr(pool, name).tolist() for name in ("owner", "ndd", "tail", "head", "score")}
    return {"ids": pool.ids, "agents": pool.agents, "donors": pool.donors, **arrays}


def fingerprint(pool):
    return hashlib.sha256(json.dumps(described(pool)).encode()).hexdigest()


def refusal(function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except kepsolve.InputError as error:
        return isinstance(error, kepsolve.KepsolveError) and isinstance(error, ValueError)
    return False


def command(line):
    program = Path(sys.executable).with_name("kepsolve")
    done = subprocess.run([program, *line.split()], capture_output=True, text=True, timeout=600)
    return done.returncode, done.stdout


def flags(name):
    found = re.findall(r"(?m)(?:^  |^  -\w, | / )(--?[a-z][a-z-]*)", command(f"{name} -h")[1])
    return dict.fromkeys(found, True)


def observe(release):
    shutil.copytree(release / "inputs", ".", dirs_exist_ok=True)
    parts = runpy.run_path(str(release / "program.py"))["PARTS"]
    names = {
        module.__name__: {n: hasattr(module, n) for n in module.__all__} for module in (kepsolve, credits)
    }
    return plain({"names": names, **{part.__name__: part() for part in parts}})


if __name__ == "__main__":
    warnings.simplefilter("ignore", kepsolve.InputWarning)
    release = Path(__file__).absolute().with_name(sys.argv[1])
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        print(json.dumps(observe(release), separators=(",", ":")))
