"""Filling a template of this folder. Every value is escaped, and users' text goes through ``text`` too."""

import datetime
from importlib.resources import files
from typing import Any

import jinja2

from kepsolve.support.text import counted, printable
from kepsolve.support.version import __version__

# Fill and text. The first seven are Okabe and Ito's colours for colour-blind readers, the others Paul Tol's.
# No palette keeps so many apart for everyone, so each box also names its agent.
COLOURS = (
    ("#0072B2", "#fff"),
    ("#E69F00", "#000"),
    ("#009E73", "#000"),
    ("#F0E442", "#000"),
    ("#CC79A7", "#000"),
    ("#56B4E9", "#000"),
    ("#D55E00", "#000"),
    ("#332288", "#fff"),
    ("#DDDDDD", "#000"),
    ("#882255", "#fff"),
    ("#CCEEFF", "#000"),
    ("#225522", "#fff"),
)


def _short(text: str, most: int) -> str:
    """Ids tend to differ at their end and names at their start, so the middle goes."""
    text = printable(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: files(__package__).joinpath(name).read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(short=_short, text=printable, counted=counted)
    # As globals, the values reach the macros too.
    environment.globals.update(values, colours=COLOURS, version=__version__, date=datetime.date.today())
    return environment.get_template(template).render()
