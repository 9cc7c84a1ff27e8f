"""Pools and helpers for the tests of solve, verify and plan files."""

import shutil
from importlib import import_module
from pathlib import Path

from click.testing import CliRunner

from kepsolve import Pool
from kepsolve.model.method import MECHANISMS
from kepsolve_pipeline.cli import main

DOCS = Path(__file__).resolve().parents[1] / "docs"
AWKWARD = [
    "=1+1",
    "<b>",
    "007",
    "@SUM(A1)",
    'a,"b"',
    "Zoë",
    "-5",
    "</svg><script>alert(1)</script>",
    "[red]x",
]


def enter_walkthrough(folder, monkeypatch):
    """Work in a copy of the walk-through's files. Every optimum of that pool is unique."""
    shutil.copytree(DOCS / "walkthrough", folder, dirs_exist_ok=True)
    monkeypatch.chdir(folder)


def run(*arguments):
    return CliRunner().invoke(main, [str(each) for each in arguments], catch_exceptions=False)


def solver_of(mechanism):
    return import_module(MECHANISMS[mechanism]).Solver


def awkward_pool():
    """Three cycles of three, with ids and agents that other programs would run or render."""
    arcs = [(AWKWARD[k], AWKWARD[k - k % 3 + (k + 1) % 3], 1.5) for k in range(9)]
    return Pool.build(arcs, {name: ("=2+2", "<i>north")[k % 2] for k, name in enumerate(AWKWARD)})
