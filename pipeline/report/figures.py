"""One style for all figures, and a figure as SVG and PDF."""

import io
import warnings
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure as Canvas
from matplotlib.rcsetup import cycler

from .document import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart. Vary the marker or the dash too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES = ("-", "--", ":", "-.")

STYLE: dict[str, Any] = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "figure.constrained_layout.h_pad": 0.09,
    "font.size": 9,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
    "svg.fonttype": "none",  # Text stays text, and the file stays small.
    "svg.hashsalt": "kepsolve",  # The same data give the same bytes.
    "text.parse_math": False,  # A user's name may hold dollar signs. So log axes need a plain formatter.
}
UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def marks(k: int) -> dict[str, Any]:
    """The colour and marker of the k-th series. No two of the first 49 have both in common."""
    return {"color": COLOURS[k % len(COLOURS)], "marker": MARKERS[(k + k // len(COLOURS)) % len(MARKERS)]}


def shared_legend(canvas: Canvas, columns: int) -> None:
    """One legend below all the panels."""
    lines = {
        name: line for ax in canvas.axes for line, name in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if lines:
        canvas.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=columns)


def render(figure: Figure) -> dict[str, bytes]:
    """The content of the figure's files, by suffix."""
    files = {}
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # The SVG uses the reader's fonts.
        canvas = Canvas(figsize=figure.size, layout="constrained", facecolor="white")
        canvas.suptitle(figure.title, fontsize=12, fontweight="bold")
        figure.draw(canvas)
        for suffix, metadata in UNDATED.items():
            out = io.BytesIO()
            canvas.savefig(out, format=suffix, metadata=metadata)
            canvas.set_layout_engine("none")  # The layout is the slow part, and is now done.
            files[suffix] = out.getvalue()
    return files
