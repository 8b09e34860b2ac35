"""The look of every figure."""

import textwrap
from collections.abc import Callable
from functools import wraps
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from scdmk.core.labelled import Record

COLOURS = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
"""Okabe and Ito's, which are safe for the colour-blind."""
BLUE, RED, GREEN, ORANGE = COLOURS[:4]
GREY = "#777777"
MARKERS = "os^Dv<"
COLUMN, PAGE = 3.6, 7.2
"""Widths of a journal's column and page; inches."""
STYLE: Any = {
    "font.size": 8,
    **dict.fromkeys(("axes.titlesize", "figure.titlesize", "figure.labelsize"), "medium"),
    "axes.linewidth": 0.6,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})".replace("#", ""),
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
}
# Of results, where an axis needs fewer words than their long names have.
_NAMES = {
    "gap": "gap",
    "condition": "condition number",
    "nz_scdm": "non-zero fraction, SCDM",
    "nz_orthogonal": "non-zero fraction",
    "spread_scdm": "spread before minimising",
    "spread_excess": "spread above the minimum",
    "home_pivots": "pivots in the home cell",
    "band_error_mev": "band error",
    "estimated_error_mev": "estimated band error",
    "eta_mev": "band error η",
    "eta_max_mev": "largest band error",
    "mean_error_mev": "mean error of filled bands",
    "max_error_mev": "largest error of filled bands",
    "symmetry_error_mev": "breaking of symmetry",
    "spread_invariant": "gauge-invariant spread",
    "second_moment": "second moment",
    "decay_rate": "decay rate",
    "decay_exponent": "exponent of the decay",
    "spread": "spread",
    "orbitals": "orbitals",
    "mu": "μ of the weights",
    "weight_sigma": "σ of the weights",
}
_LETTERS_IN_AN_INCH = 21
Plot = Callable[[Record], Figure]


def styled(plot: Plot) -> Plot:
    @wraps(plot)
    def with_style(data: Record) -> Figure:
        with mpl.rc_context(STYLE):
            return _with_warnings(plot(data), data.attrs.get("warnings", ""))

    return with_style


def _with_warnings(figure: Figure, warnings: str) -> Figure:
    """In a strip above it, so that they go wherever the picture goes. Their cures are left out."""
    if not warnings:
        return figure
    width, height = figure.get_size_inches()
    faults = (note.partition("; ")[0] for note in warnings.split(" | "))
    letters = int(_LETTERS_IN_AN_INCH * width)
    lines = [line for one in faults for line in textwrap.wrap(one, letters, subsequent_indent="  ")]
    whole = height + 0.08 + 0.105 * len(lines)
    figure.set_figheight(whole)
    style: Any = {"va": "top", "fontsize": 6, "color": "#8A2B00", "in_layout": False}
    figure.text(0.01, 1 - 0.04 / whole, plain("\n".join(lines)), **style)
    if title := figure.get_suptitle():
        figure.suptitle(title, y=height / whole)
        height -= 0.15
    figure.set_layout_engine("constrained", rect=(0, 0.03 / whole, 1, (height - 0.03) / whole))
    return figure


def panels(
    rows: int, columns: int, width: float, height: float, **options: Any
) -> tuple[Figure, Any]:
    """A figure of this size in inches, and its axes (rows, columns)."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def wrapped_panels(
    count: int, most_columns: int, width: float, height: float, layout: Any = "constrained"
) -> tuple[Figure, Any]:
    """`count` axes in reading order, each of this size in inches."""
    rows = -(-count // most_columns)
    columns = -(-count // rows)
    figure = Figure(figsize=(width * columns, height * rows), layout=layout)
    # On a grid of half panels a short last row can be centred, and leaves no empty panel.
    grid, axes = figure.add_gridspec(rows, 2 * columns), []
    for row, column in list(np.ndindex(rows, columns))[:count]:
        start = 2 * column + max(0, (row + 1) * columns - count)
        axes.append(figure.add_subplot(grid[row, start : start + 2]))
    return figure, np.array(axes)


def plain(text: object) -> str:
    """A user's text, kept from being read as mathematics."""
    return str(text).replace("$", r"\$")


def title_of(data: Record, name: str, default: str | None = None) -> str:
    """Of a case or a material: what the study file says, or else the default, or its name."""
    return plain(data.attrs.get("titles", {}).get(name, default or name))


def unit_symbol(units: str) -> str:
    return units.replace("^2", "²").replace("angstrom", "Å")


def axis_label(data: Record, name: str) -> str:
    entry = data.fields[name]
    short = None if entry.dims == (name,) else _NAMES.get(name)
    units, words = plain(unit_symbol(entry.units)), plain(short or entry.long_name or name)
    return words if units in ("", "1") else f"{words} ({units})"
