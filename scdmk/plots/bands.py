"""Band structures, and the error of interpolated ones."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from scdmk.core.labelled import Record, unstacked
from scdmk.plots.style import (
    COLOURS,
    COLUMN,
    GREY,
    MARKERS,
    PAGE,
    RED,
    SKY,
    panels,
    plain,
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
def plot_bands(data: Record) -> Figure:
    """One panel for each crystal of a stacked record."""
    crystals = unstacked(data)
    figure, axes = wrapped_panels(len(crystals), 2, COLUMN + 0.8 * (len(crystals) == 1), 2.5)
    figure.set_figheight(figure.get_figheight() + 0.4)
    entries: dict[str, Any] = {}
    for panel, (name, crystal) in zip(axes, crystals.items(), strict=True):
        _draw_bands(panel, crystal)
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
        if "character" in data:
            _draw_character(axes, data)
        else:
            axes.plot(distance, values, color=RED, linewidth=0.8)[0].set_label("interpolated")
        margin = 0.06 * np.ptp(values) + 1e-3
        if data.fields["interpolated"].units == "eV":
            axes.set_ylim(values.min() - margin, values.max() + margin)
    if "window" in data:
        axes.axhspan(*data["window"], color=SKY, alpha=0.12, linewidth=0, label="window")
    if "fermi_energy" in data:
        level = float(data["fermi_energy"])
        axes.axhline(level, color="black", linewidth=0.6, linestyle="--", label="Fermi level")
    axes.set_xticks(data["corner_distance"].clip(0, 1), data["corner_label"])
    axes.grid(axis="x", color=GREY, linewidth=0.3)
    units = data.fields["exact" if "exact" in data else "interpolated"].units
    axes.set(xlim=(0, 1), ylabel=f"energy ({units})")


def _draw_character(axes: Any, data: Record) -> None:
    """Each piece of a band mixes the colours of the orbitals in it."""
    values, shares = data["interpolated"], data["character"]
    colours = np.array([to_rgb(COLOURS[n % len(COLOURS)]) for n in range(shares.shape[2])])
    points = np.stack([np.broadcast_to(data["distance"][:, None], values.shape), values], -1)
    pieces = np.stack([points[:-1], points[1:]], 2).reshape(-1, 2, 2)
    mixed = ((shares[:-1] + shares[1:]) / 2 @ colours).reshape(-1, 3).clip(0, 1)
    axes.add_collection(
        LineCollection(list(pieces), colors=mixed, linewidths=1.1, capstyle="round", zorder=3)
    )
    for kind, colour in zip(data["kind"], colours, strict=True):
        axes.plot([], [], color=colour, label=plain(kind))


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
        panel.xaxis.set_minor_locator(NullLocator())
    axes[0].legend()
    return figure
