"""Runs the manual's commands. ``python -m tests.walkthrough`` renews their output and the pictures."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.answers import DOCS
from tests.pages import chromium

# The pages whose commands run on the files of the walk-through.
PAGES = ("walkthrough.md", "credits.md", "expected.md", "failures.md")
# Each picture's page, and the elements at its top and its bottom.
PICTURES = {
    "audit": ("audit.html", "nav", ".rejection"),
    "plan": ("january.html", "nav", "#credits"),
    "agent": ("january.html", ".agent:last-of-type", ".agent:last-of-type"),
    "repair": ("repair1.html", "nav", "#changes"),
    "ledger": ("ledger.html", "nav", ".cards"),
}


def as_run(folder, page):
    """The page, with what its commands print in this folder."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def block(found):
        script, status = ["exec 2>&1"], "status=$?"
        for line in re.findall(r"(?m)^\$ (.*)$", found[1]):
            script += [status, f"cat <<'END'\n$ {line}\nEND", "(exit $status)", line]
        environment = {**os.environ, "PATH": path}
        done = subprocess.run(
            ["bash", "-c", "\n".join(script)],
            capture_output=True,
            text=True,
            cwd=folder,
            env=environment,
            timeout=300,
        )
        return f"```console\n{done.stdout}```"

    return re.sub(r"(?s)```console\n(.*?)```", block, page.read_text())


def take_pictures(folder):
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1200, "height": 800})
        for name, (file, first, last) in PICTURES.items():
            page.goto(Path(folder, file).as_uri())
            top, end = page.locator(first).bounding_box()["y"], page.locator(last).bounding_box()
            clip = {"x": 0, "y": top, "width": 1200, "height": end["y"] + end["height"] + 8 - top}
            page.screenshot(path=DOCS / f"walkthrough-{name}.png", clip=clip, full_page=True)


if __name__ == "__main__":
    for name in PAGES:
        with tempfile.TemporaryDirectory() as scratch:
            shutil.copytree(DOCS / "walkthrough", scratch, dirs_exist_ok=True)
            (DOCS / name).write_text(as_run(scratch, DOCS / name))
            if name == "walkthrough.md":
                take_pictures(scratch)
