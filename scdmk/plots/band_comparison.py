"""The bands of a study beside the computed ones, and the error of interpolated bands."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from scdmk.core.labelled import Record, unstacked
from scdmk.plots.energy_axis import mark_corners, with_gaps_at_breaks
from scdmk.plots.style import (
    COLUMN,
    MARKERS,
    PAGE,
    RED,
    panels,
    styled,
    title_of,
    wrapped_panels,
)

_METHODS = {
    "minimized": "least spread",
    "localize": "scdmk",
    "refined": "refined",
    "chosen": "chosen weights",
    "chosen_minimized": "chosen weights, least spread",
}


@styled
def plot_band_comparison(data: Record) -> Figure:
    """One panel for each crystal of a stacked record."""
    crystals = unstacked(data)
    figure, axes = wrapped_panels(len(crystals), 2, COLUMN + 0.8 * (len(crystals) == 1), 2.5)
    figure.set_figheight(figure.get_figheight() + 0.4)
    entries: dict[str, Any] = {}
    for panel, (name, crystal) in zip(axes, crystals.items(), strict=True):
        _draw_bands(panel, with_gaps_at_breaks(crystal))
        default = str(crystal["title"]) if "title" in crystal else name
        panel.set_title(title_of(data, name.partition(" (")[0], default))
        handles, labels = panel.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=4)
    return figure


def _draw_bands(axes: Any, data: Record) -> None:
    distance = data["distance"]
    if "exact" in data:
        axes.plot(distance, data["exact"], color="#BBBBBB", linewidth=2.4)[0].set_label("computed")
    if "interpolated" in data:
        values = data["interpolated"]
        axes.plot(distance, values, color=RED, linewidth=0.8)[0].set_label("interpolated")
        low, high = np.nanmin(values), np.nanmax(values)
        margin = 0.06 * (high - low) + 1e-3
        if data.fields["interpolated"].units == "eV":
            axes.set_ylim(low - margin, high + margin)
    if "fermi_energy" in data:
        level = float(data["fermi_energy"])
        axes.axhline(level, color="black", linewidth=0.6, linestyle="--", label="Fermi level")
    mark_corners(axes, data)
    units = data.fields["exact" if "exact" in data else "interpolated"].units
    axes.set_ylabel(f"energy ({units})")


@styled
def plot_convergence(data: Record) -> Figure:
    figure, (axes,) = panels(1, 2, PAGE, 2.9)
    for panel, name, word in zip(axes, ("mean", "max"), ("mean", "largest"), strict=True):
        for index, (method, errors) in enumerate(zip(data["method"], data[name], strict=True)):
            style = {"marker": MARKERS[index % 6], "fillstyle": "none", "markersize": 5}
            panel.semilogy(
                data["mesh"],
                errors,
                label=_METHODS.get(method, f"rule “{method}”"),
                linestyle=("-", "--")[index % 2],
                **style,
            )
        panel.set(xlabel="k-points along each axis", ylabel=f"{word} band error (meV)")
        panel.set_xticks(data["mesh"])
    axes[0].legend()
    return figure
