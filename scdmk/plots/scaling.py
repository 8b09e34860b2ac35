"""Time and memory against the number of k-points (Figure 7), and the benchmarks."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from scdmk.core.arrays import Array
from scdmk.core.labelled import Record
from scdmk.plots.style import BLUE, GREEN, GREY, PAGE, RED, panels, plain, styled

_BENCHMARKS = {
    "topology": "Invariant, against Z2Pack",
    "surface": "Surface spectrum",
    "selection": "Column selection",
    "orbitals": "Orbitals, against one FFT",
    "orbitals_as_printed": "Orbitals, against Algorithm 4",
    "solver": "Model solver",
    "espresso": "SCDM and overlaps",
    "default": "Default options",
    "minimize": "Least spread",
    "pipeline": "From the run to H(R)",
    "rivals": "To H(R), against the quicker rival",
    "large_cell": "Large cell, against its pw.x run",
    "large_cell_earlier": "Large cell, against an earlier release",
    "refine_earlier": "Refinement, against an earlier release",
    "default_earlier": "Default options, against an earlier release",
    "files": "The files, against a plain write",
    "search": "Search for μ and σ",
    "refine": "Refinement, against none",
    "pipeline_threads": "To H(R) on two cores",
    "solver_threads": "Solver on two cores",
    "orbitals_threads": "Orbitals on two cores",
    "sweep": "Sweep",
    "dos_postw90": "Density of states, against postw90",
    "dos_wannierberri": "Density of states, against WannierBerri",
}


def _spelt_out(label: str) -> str:
    benchmark, _, size = label.partition(": ")
    return plain(f"{_BENCHMARKS[benchmark]}: {size}")


@styled
def plot_scaling(data: Record) -> Figure:
    figure, ((total, each, memory),) = panels(1, 3, PAGE, 2.7, width_ratios=[1.3, 1, 1])
    count = data["kpoints"]
    for stage, colour, marker in ("localization", BLUE, "o"), ("solve", GREEN, "s"):
        seconds, style = data[f"{stage}_time"], {"color": colour, "marker": marker}
        total.loglog(count, seconds, label=stage, **style)
        each.loglog(count, 1e3 * seconds / count, **style)
        memory.semilogx(count, data[f"{stage}_memory"] / count / 1e3, **style)
    # The guides part at the first mesh, so that N log N is the upper one, and stay below the data.
    linear = count / count[0]
    steeper = linear * np.log(count + 1) / np.log(count[0] + 1)
    start = 0.7 * (data["localization_time"] / steeper).min()
    for growth, line, label in (steeper, "--", "N log N"), (linear, ":", "N"):
        total.loglog(count, start * growth, line, color=GREY, label=f"∝ {label}")
    total.set(ylabel="time (s)")
    each.set(ylabel="time per k-point (ms)")
    memory.set(ylabel="memory per k-point (kB)", ylim=(0, None))
    for axes in (total, each, memory):
        axes.set_xlabel("k-points, N")
    figure.legend(loc="outside upper center", ncols=4)
    return figure


@styled
def plot_benchmarks(data: Record) -> Figure:
    """One panel for each kind of baseline."""
    kinds = list(dict.fromkeys(data["against"]))
    counts = [(data["against"] == kind).sum() for kind in kinds]
    figure = Figure(
        figsize=(PAGE, 0.5 + 0.5 * len(kinds) + 0.22 * sum(counts)), layout="constrained"
    )
    column = figure.subplots(len(kinds), 1, sharex=True, squeeze=False, height_ratios=counts)[:, 0]
    for axes, kind in zip(column, kinds, strict=True):
        chosen = data["against"] == kind
        _draw_ratios(axes, data["label"][chosen], data["ratio"][chosen], data["target"][chosen])
        axes.set_title(f"Against {kind}", loc="left")
    ratios = np.concatenate([data["ratio"], data["target"]])
    limits = np.nanmin([0.7, *ratios]) / 1.3, 2.5 * np.nanmax([1, *ratios])
    column[-1].set(xlim=limits, xlabel="speed-up: time of the baseline over that of scdmk")
    column[-1].xaxis.set_major_formatter("{x:g}")
    column[-1].legend(loc="lower right")
    return figure


def _draw_ratios(axes: Any, labels: Array, ratios: Array, targets: Array) -> None:
    places = np.arange(len(ratios))
    colours = [RED if missed else BLUE for missed in ratios < targets]
    axes.barh(places, np.nan_to_num(ratios - 1), 0.6, left=1, color=colours)
    axes.plot(targets, places, "|", color="black", markersize=12, label="target (red bar: missed)")
    for place, ratio in zip(places, ratios, strict=True):
        text = f"{ratio:.3g}×" if np.isfinite(ratio) else "not run"
        end = np.nanmax([1, ratio, targets[place]])
        axes.annotate(text, (end, place), (5, 0), textcoords="offset points", va="center")
    axes.axvline(1, color="black", linewidth=0.6)
    axes.set_yticks(places, [_spelt_out(label) for label in labels])
    axes.set(xscale="log", ylim=(len(ratios) - 0.5, -0.5))
