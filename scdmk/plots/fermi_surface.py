"""Fermi surfaces in the Brillouin zone: a panel for each sheet, or all the contours of a plane."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from scdmk.core.arrays import Array
from scdmk.core.labelled import Record
from scdmk.plots.energy_axis import formula_title, group_colours, legend_below
from scdmk.plots.scene import Scene
from scdmk.plots.style import panels, plain, styled, unit_symbol, wrapped_panels

_MOST_SHEETS = 12


@styled
def plot_fermi_surface(data: Record) -> Figure:
    in_metres = data.fields["velocity"].units == "m/s"
    speeds = data["velocity"] / (1e6 if in_metres else 1)
    scale = ScalarMappable(Normalize(speeds.min(), speeds.max() * (1 + 1e-6)), "viridis")
    if "character" in data:
        colours = (data["character"] @ group_colours(len(data["group"]))).clip(0, 1)
    else:
        colours = scale.to_rgba(speeds)[:, :3]
    draw = _contours if data["corners"].shape[2] == 2 else _sheets
    figure, axes = draw(data, colours)
    if "character" in data:
        for group, colour in zip(data["group"], group_colours(len(data["group"])), strict=True):
            axes[0].plot([], [], "s", color=colour, markersize=6, label=plain(group))
        legend_below(figure, axes[0])
    else:
        unit = "10⁶ m/s" if in_metres else data.fields["velocity"].units
        figure.colorbar(scale, ax=axes, label=f"Fermi velocity ({unit})", shrink=0.75)
    figure.suptitle(formula_title(data))
    return figure


def _contours(data: Record, colours: Array) -> tuple[Figure, Any]:
    spins = list(dict.fromkeys(data["sheet_spin"]))
    figure, (axes,) = panels(1, len(spins), 0.9 + 3.1 * len(spins), 3.3)
    unit, reach = unit_symbol(data.fields["corners"].units), 1.05 * abs(data["zone_edges"]).max()
    for panel, spin in zip(axes, spins, strict=True):
        own = data["sheet_spin"][data["piece_sheet"] - 1] == spin
        panel.add_collection(
            LineCollection(list(data["zone_edges"]), colors="black", linewidths=0.7)
        )
        panel.add_collection(
            LineCollection(
                list(data["corners"][own]), colors=colours[own], linewidths=2, capstyle="round"
            )
        )
        panel.text(0, 0, "Γ", ha="center", va="center")
        panel.set(
            xlim=(-reach, reach),
            ylim=(-reach, reach),
            aspect="equal",
            title=spin and f"spin {spin}",
        )
        panel.set(xlabel=f"$k_x$ ({unit})", ylabel=f"$k_y$ ({unit})")
    return figure, axes


def _sheets(data: Record, colours: Array) -> tuple[Figure, Any]:
    count = min(len(data["sheet"]), _MOST_SHEETS)
    figure, axes = wrapped_panels(count, 3, *[3.2 if count == 1 else 2.2] * 2)
    figure.set_figwidth(figure.get_figwidth() + 0.7)
    figure.set_figheight(figure.get_figheight() + 0.3)
    radius = np.linalg.norm(data["zone_edges"], axis=2).max()
    for index, panel in enumerate(axes):
        scene, own = Scene(), data["piece_sheet"] == index + 1
        scene.add(data["corners"][own], colours[own])
        for start, end in data["zone_edges"]:
            scene.rod(start, end, radius / 200, "#444444")
        scene.draw(panel, 1.02 * scene.reach())
        spin = data["sheet_spin"][index]
        more = len(data["sheet"]) - count if index + 1 == count else 0
        title = f"band {data['sheet_band'][index]}" + (f", spin {spin}" if spin else "")
        panel.set_title(title + (f" ({more} more sheets)" if more else ""))
    return figure, axes
