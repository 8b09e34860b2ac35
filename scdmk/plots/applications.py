"""Polarization along a path, and the error and the time of the exchange energy."""

import itertools

import numpy as np
from matplotlib.figure import Figure

from scdmk.core.arrays import Array
from scdmk.core.labelled import Record, unstacked
from scdmk.plots.style import (
    BLUE,
    COLUMN,
    MARKERS,
    PAGE,
    RED,
    axis_label,
    panels,
    styled,
    title_of,
    unit_symbol,
    wrapped_panels,
)


def _main_axis(values: Array) -> int:
    """Of vectors (run, ..., d), the component that changes most."""
    return int(np.ptp(values, axis=0).reshape(-1, values.shape[-1]).max(0).argmax())


@styled
def plot_polarization(data: Record) -> Figure:
    paths = unstacked(data)
    figure, axes = wrapped_panels(len(paths), 2, COLUMN, 2.8)
    for panel, (name, path) in zip(axes, paths.items(), strict=True):
        axis = int(path["lberry_axis"]) - 1 if "lberry" in path else _main_axis(path["reduced"])
        quantum, unit = np.ones(1), "quanta"
        if "quanta" in path:
            quantum, unit = np.linalg.norm(path["quanta"][:, axis], axis=1), "C/m²"
        panel.plot(path["place"], path["reduced"][:, axis] * quantum, ".-", label="scdmk")
        if "lberry" in path:
            style = {"color": RED, "fillstyle": "none", "markersize": 7}
            panel.plot(path["place"], path["lberry"] * quantum, "o", label="pw.x, lberry", **style)
            panel.legend()
        panel.set(
            xlabel=axis_label(path, "place"), ylabel=f"polarization along $a_{axis + 1}$ ({unit})"
        )
        panel.set_title(title_of(data, name))
    return figure


@styled
def plot_centres(data: Record) -> Figure:
    """Each centre, with its periodic images in grey; and the polarization that they add up to."""
    paths = unstacked(data)
    figure, axes = panels(len(paths), 2, PAGE, 2.9 * len(paths))
    for (left, right), (name, path) in zip(axes, paths.items(), strict=True):
        axis = _main_axis(path["centre"])
        place, centres = path["place"], path["centre"][..., axis]
        low, high = np.floor(centres.min() - 0.01), np.ceil(centres.max() + 0.01)
        for cell in np.arange(low - high, high - low + 1):
            left.plot(place, centres + cell, color="#CCCCCC", linewidth=0.8)
        left.set_prop_cycle(None)
        left.plot(place, centres, ".-")
        left.set(ylim=(low, high), ylabel=f"Wannier centres along $a_{axis + 1}$ (cells)")
        left.set_title(title_of(data, name))
        total, summed = path["reduced"][:, axis], -centres.sum(1)
        summed += np.rint(total[0] - summed[0])
        right.plot(place, total, color="black", label="Berry phase")
        right.plot(
            place, summed, "o", color=RED, fillstyle="none", label="minus the sum of the centres"
        )
        right.set_ylabel("polarization (quanta)")
        right.legend()
        for panel in (left, right):
            panel.set(xlabel=axis_label(path, "place"), xlim=(place.min(), place.max()))
    return figure


@styled
def plot_exchange_range(data: Record) -> Figure:
    figure, ((axes,),) = panels(1, 1, COLUMN, 2.9)
    markers = itertools.cycle(MARKERS)
    for name, points in unstacked(data).items():
        for ranges, errors, gap in zip(
            points["range"], points["left_out"], points["gap"], strict=True
        ):
            label = title_of(data, name)
            if np.isfinite(gap):
                label += f", gap {gap:.2g} {points.fields['gap'].units}"
            axes.semilogy(ranges, errors, marker=next(markers), fillstyle="none", label=label)
        axes.set_xlabel(f"range of the pairs ({unit_symbol(points.fields['range'].units)})")
    axes.set(ylabel="relative error of the exchange energy", xlim=(0, None))
    axes.legend()
    return figure


@styled
def plot_exchange_time(data: Record) -> Figure:
    timings = unstacked(data)
    figure, axes = wrapped_panels(len(timings), 2, COLUMN, 2.9)
    for panel, (name, points) in zip(axes, timings.items(), strict=True):
        count, pairs = points["kpoints"], points["pairs_s"]
        panel.loglog(count, points["double_sum_s"], "s-", color=RED, label="double sum over k")
        panel.loglog(
            count, pairs + points["orbitals_s"], "o-", color=BLUE, label="orbitals and pairs"
        )
        panel.loglog(count, pairs, "o--", color=BLUE, fillstyle="none", label="pairs alone")
        panel.set(xlabel="k-points", ylabel="time on one core (s)", title=title_of(data, name))
        panel.yaxis.set_major_formatter("{x:g}")
        panel.legend()
    return figure
