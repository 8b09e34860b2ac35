"""The band errors of many crystals: by method, and against their estimates."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from scdmk.core.arrays import Array
from scdmk.core.labelled import Record
from scdmk.plots.style import (
    BLUE,
    COLUMN,
    GREEN,
    GREY,
    ORANGE,
    PAGE,
    RED,
    panels,
    plain,
    styled,
    title_of,
)

_KINDS = (1, "entangled bands", BLUE, "o"), (0, "isolated bands", GREEN, "s")
_OTHERS = (
    ("wannier90_projected", "Wannier90, from atomic projections", RED, "^"),
    ("wannier90", "Wannier90, from SCDM", ORANGE, "v"),
    ("projectability", "projectability disentanglement, at its best window", RED, "D"),
    ("wannierberri", "WannierBerri, at its best window", ORANGE, "P"),
)
_FACTOR = 4  # within which the estimate is meant to be right
_FLOOR = 1e-3  # meV


def _log_limits(*values: Array) -> tuple[float, float]:
    shown = np.concatenate(values)
    shown = shown[np.isfinite(shown)].clip(_FLOOR)
    return shown.min(initial=1) / 1.6, shown.max(initial=1) * 1.6


def _plain_log(axis: Any) -> None:
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


@styled
def plot_errors(data: Record) -> Figure:
    count = len(data["material"])
    figure, ((axes,),) = panels(1, 1, PAGE, 3.6)
    places, ours = np.arange(count), data["eta_mev"].clip(_FLOOR)
    for kind, words, colour, marker in _KINDS:
        if (chosen := data["entangled"] == kind).any():
            axes.plot(
                places[chosen],
                ours[chosen],
                marker,
                color=colour,
                markersize=4.5,
                label=f"scdmk, {words}",
            )
    others = [one for one in _OTHERS if one[0] in data]
    for method, label, colour, marker in others:
        if np.isfinite(data[method]).any():
            axes.plot(
                places,
                data[method],
                marker,
                color=colour,
                fillstyle="none",
                markersize=5,
                label=label,
            )
    levels = data["level_mev"] if "level_mev" in data else np.zeros(0)
    for index, level in enumerate(levels):
        line, label = ("-", "--", ":", "-.")[index % 4], plain(data["level_label"][index])
        axes.axhline(level, color=GREY, linewidth=0.8, linestyle=line, label=label, zorder=1)
    limits = _log_limits(ours, levels, *(data[method] for method, *_ in others))
    axes.set(yscale="log", ylim=limits, xlim=(-0.7, count - 0.3), ylabel="band distance η (meV)")
    _plain_log(axes.yaxis)
    axes.set_xticks(places, [title_of(data, name) for name in data["material"]], rotation=90)
    axes.grid(axis="x", color="#E4E4E4", linewidth=0.5)
    axes.set_axisbelow(True)
    figure.legend(loc="outside upper center", ncols=2)
    return figure


@styled
def plot_estimates(data: Record) -> Figure:
    figure, ((axes,),) = panels(1, 1, COLUMN, COLUMN)
    measured, estimated = data["eta_mev"].clip(_FLOOR), data["estimated_error_mev"].clip(_FLOOR)
    ends = np.array(_log_limits(measured, estimated))
    axes.fill_between(
        ends, ends / _FACTOR, ends * _FACTOR, color="#EEEEEE", label=f"within a factor of {_FACTOR}"
    )
    axes.plot(ends, ends, color=GREY, linewidth=0.6)
    for kind, words, colour, marker in _KINDS:
        if (chosen := data["entangled"] == kind).any():
            axes.plot(measured[chosen], estimated[chosen], marker, color=colour, label=words)
    for index in np.flatnonzero(abs(np.log(estimated / measured)) > np.log(_FACTOR)):
        name, place = title_of(data, data["material"][index]), (measured[index], estimated[index])
        axes.annotate(name, place, (4, 0), textcoords="offset points", va="center", fontsize=7)
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, aspect="equal")
    axes.set(xlabel="measured band distance η (meV)", ylabel="estimate (meV)")
    _plain_log(axes.xaxis)
    _plain_log(axes.yaxis)
    axes.legend(loc="lower right")
    return figure
