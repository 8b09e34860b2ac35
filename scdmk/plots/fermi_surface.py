"""Fermi surfaces in the Brillouin zone: a panel for each sheet, or all the contours of a plane."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from scdmk.core.arrays import Array
from scdmk.core.labelled import Record
from scdmk.plots.energy_axis import formula_title, group_colours, legend_below
from scdmk.plots.scene import VIEW, Scene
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
    draw = _contours if data["corners"].shape[2] == 2 or "section" in data else _sheets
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
    segments, outline, pieces = data["corners"], data["zone_edges"], np.arange(len(colours))
    names, places = _special_points(data)
    axis_names = ["$k_x$", "$k_y$"]
    if "section" in data:
        segments, outline = data["section"], data["section_edges"]
        pieces = data["section_piece"] - 1
        places = places @ data["plane_axes"].T
        in_plane = abs(places[:, 2] - data["plane_height"]) < 1e-4
        names, places = names[in_plane], places[in_plane, :2]
        axis_names = [f"$k$ along {_direction(axis)}" for axis in data["plane_axes"][:2]]

    spins = list(dict.fromkeys(data["sheet_spin"]))
    figure, (axes,) = panels(1, len(spins), 0.9 + 3.1 * len(spins), 3.3 + 0.2 * ("section" in data))
    unit, reach = unit_symbol(data.fields["corners"].units), 1.12 * abs(outline).max()
    for panel, spin in zip(axes, spins, strict=True):
        own = data["sheet_spin"][data["piece_sheet"][pieces] - 1] == spin
        style: dict[str, Any] = {
            "colors": colours[pieces[own]],
            "linewidths": 2,
            "capstyle": "round",
        }
        panel.add_collection(LineCollection(list(outline), colors="black", linewidths=0.7))
        panel.add_collection(LineCollection(list(segments[own]), **style))
        _label_points(panel, names, places)
        panel.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        panel.set(xlabel=f"{axis_names[0]} ({unit})", ylabel=f"{axis_names[1]} ({unit})")
        panel.set_title(spin and f"spin {spin}")
    return figure, axes


def _special_points(data: Record) -> tuple[Array, Array]:
    """Answers of earlier releases have only Γ."""
    if "special_name" not in data:
        return np.array(["Γ"]), np.zeros((1, data["corners"].shape[2]))
    return data["special_name"], data["special_place"]


def _direction(axis: Array) -> str:
    scaled = axis / abs(axis).max()
    return f"({', '.join(f'{value:g}' for value in scaled.round(2) + 0)})".replace("-", "−")


def _label_points(panel: Any, names: Array, places: Array) -> None:
    outline = [withStroke(linewidth=1.6, foreground="white")]
    panel.plot(*places.T[:2], ".", color="black", markersize=3, zorder=4)
    for name, place in zip(names, places, strict=True):
        style = {"textcoords": "offset points", "path_effects": outline, "in_layout": False}
        others = places[:, :2] - place[:2]
        is_near = np.linalg.norm(others, axis=1) < 0.1 * abs(places).max()
        offset, side = ((-3, -3), "right") if (others[is_near, 0] > 0).any() else ((2, 2), "left")
        panel.annotate(
            plain(name), place[:2], offset, ha=side, zorder=5, annotation_clip=False, **style
        )


def _view(data: Record) -> Array:
    """Rows to the right, upwards and towards the eye. z points upwards where it can."""
    if "view" not in data:
        return VIEW
    eye = data["view"]
    right = np.cross([0, 0, 1] if abs(eye[2]) < 0.99 else [0, 1, 0], eye)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(eye, right), eye])


def _sheets(data: Record, colours: Array) -> tuple[Figure, Any]:
    count = min(len(data["sheet"]), _MOST_SHEETS)
    figure, axes = wrapped_panels(count, 3, *[3.2 if count == 1 else 2.2] * 2)
    figure.set_figwidth(figure.get_figwidth() + 0.7)
    figure.set_figheight(figure.get_figheight() + 0.3)
    radius = np.linalg.norm(data["zone_edges"], axis=2).max()
    for index, panel in enumerate(axes):
        scene, own = Scene(_view(data)), data["piece_sheet"] == index + 1
        scene.add(data["corners"][own], colours[own])
        for start, end in data["zone_edges"]:
            scene.rod(start, end, radius / 200, "#444444")
        scene.draw(panel, 1.02 * scene.reach())
        if "special_name" in data and index == 0:
            places = data["special_place"] @ scene.view.T
            in_front = np.where(places[:, 2:] < 0, -places, places)  # −k has the name of k
            _label_points(panel, data["special_name"], in_front)
        spin = data["sheet_spin"][index]
        more = len(data["sheet"]) - count if index + 1 == count else 0
        title = f"band {data['sheet_band'][index]}" + (f", spin {spin}" if spin else "")
        panel.set_title(title + (f" ({more} more sheets)" if more else ""))
    return figure, axes
