"""A report as one HTML page that needs no other file."""

import base64
from collections.abc import Mapping, Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from kepsolve import __version__

from ..store import Run
from .document import Figure, Marked, Report, Table
from .provenance import environment
from .tables import groups


def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader(str(__package__)),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.tests["table"] = lambda part: isinstance(part, Table)
    templates.tests["figure"] = lambda part: isinstance(part, Figure)
    templates.tests["marked"] = lambda cell: isinstance(cell, Marked)
    templates.filters["groups"] = groups
    templates.filters["base64"] = lambda data: base64.b64encode(data).decode()
    return templates


def render_page(run: Run, report: Report, alerts: Sequence[str], files: Mapping[str, bytes]) -> str:
    """``files`` holds each figure's SVG, under the name of its file."""
    return (
        _templates()
        .get_template("page.html")
        .render(
            report=report,
            alerts=alerts,
            files=files,
            study=run.file.text,
            environment=environment(run),
            tasks=len(run.tasks),
            version=__version__,
        )
    )
