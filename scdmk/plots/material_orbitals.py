"""The orbitals of a material among their atoms, each seen across its long axis.

The data are those of `orbitals`, with the sites of the atoms. `shown` lists the orbitals to draw,
and `alike` how many each stands for. Without the attribute `level`, each gets its own.
"""

import itertools
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from scdmk.core.arrays import Array
from scdmk.core.elements import atomic_number
from scdmk.core.labelled import Record
from scdmk.core.linalg import eigh
from scdmk.plots.scene import Scene
from scdmk.plots.style import BLUE, ORANGE, PAGE, plain, styled, wrapped_panels

_MOST_ORBITALS = 16
_ENCLOSED = 0.88  # the share of an orbital's norm that its surfaces hold
_TILT = np.radians([16, 12])  # off the principal axes, for some depth
_FRONT = 2.2  # Å; atoms further in front of an orbital, or behind it, would only hide it
_ALPHA = 0.55
_PULLS = 1, 0.01, 0.005, 0.0025  # of the nearest atoms on the view, beside the orbital's own shape


@styled
def plot_material_orbitals(data: Record) -> Figure:
    shown = data["shown"] - 1 if "shown" in data else np.arange(data["window"].shape[1])
    count = min(len(shown), _MOST_ORBITALS)
    side = min(3.0, PAGE / min(count, 4))
    figure, axes = wrapped_panels(count, 4, side, side + 0.6, layout=None)
    height = figure.get_figheight()
    figure.subplots_adjust(0.01, 0.42 / height, 0.99, 1 - 0.25 / height, wspace=0.1, hspace=0.3)
    for index, (panel, orbital) in enumerate(zip(axes, shown.tolist(), strict=False)):
        level = _draw(panel, data, orbital)
        title = plain(data["labels"][orbital]) if "labels" in data else f"orbital {orbital + 1}"
        if "alike" in data and data["alike"][index] > 1:
            title += f" (one of {data['alike'][index]})"
        panel.set(title=title, xlabel=f"at {level:.2g} of its peak")
    more = f"; {len(shown) - count} more are not drawn" if len(shown) > count else ""
    figure.supxlabel(f"Blue is positive, and orange negative{more}", y=0.04 / height)
    return figure


def _draw(axes: Any, data: Record, orbital: int) -> float:
    """Returns the level of the surfaces."""
    values, step, origin = (
        data["window"][0, orbital],
        data["window_step"],
        data["window_origin"][orbital],
    )
    level = data.attrs.get("level") or _enclosing_level(values)
    inside = np.argwhere(abs(values) >= level)
    points = origin + inside @ step
    middle = points.mean(0)
    own = data["site_orbital"] == orbital + 1
    symbols, positions = data["site_symbol"][own], data["site_position"][own] - middle
    scene = Scene(_view(points - middle, values[*inside.T] ** 2, positions))
    for sign, colour in (1, BLUE), (-1, ORANGE):
        scene.isosurface(sign * values, level, origin - middle, step, colour, _ALPHA)

    distances = np.linalg.norm(positions, axis=1)
    reach = max(1.08 * scene.reach(), 1.0)
    if len(positions) > 1:  # enough to show the nearest atom's own neighbours
        bond = np.sort(np.linalg.norm(positions - positions[distances.argmin()], axis=1))[1]
        reach = max(reach, min(bond, 3.3) + 0.35)
    seen = positions @ scene.view.T
    kept = (
        (distances < reach + 0.3)
        & (abs(seen[:, :2]).max(1, initial=0) < reach - 0.2)
        & (abs(seen[:, 2]) < _FRONT)
    )
    _add_atoms(scene, symbols[kept], positions[kept])
    scene.draw(axes, reach)
    outline = [withStroke(linewidth=1.6, foreground="white")]
    for symbol, place in zip(symbols[kept], seen[kept], strict=True):
        axes.annotate(
            plain(symbol),
            place[:2],
            (4, 4),
            textcoords="offset points",
            fontsize=7,
            path_effects=outline,
            in_layout=False,
        )
    axes.plot(-0.95 * reach + np.arange(2), [-0.95 * reach] * 2, color="black", linewidth=1)
    axes.text(-0.95 * reach + 0.5, -0.93 * reach, "1 Å", ha="center", va="bottom", fontsize=7)
    return level


def _enclosing_level(values: Array) -> float:
    sizes = np.sort(abs(values[abs(values) > 0.005]))[::-1]
    norms = np.cumsum(sizes.astype(float) ** 2)
    return float(np.clip(sizes[np.searchsorted(norms, _ENCLOSED * norms[-1])], 0.04, 0.3))


def _view(points: Array, weights: Array, atoms: Array) -> Array:
    """With the long axis across the page, and the short one towards the eye.

    A bond or a hybrid has its axis towards the nearest atom, however round its surface is. Where
    the orbital leaves a choice, the next atoms come to lie in the plane of the page.
    """
    moments = (points.T * weights) @ points / weights.sum()
    nearest = atoms[np.argsort(np.linalg.norm(atoms, axis=1).round(2), kind="stable")]
    for pull, atom in zip(_PULLS, nearest, strict=False):
        moments += pull * np.trace(moments) * np.outer(atom, atom) / max(atom @ atom, 0.1)
    right, up, _ = eigh(moments)[1].T[::-1]
    view = np.array([right, up, np.cross(right, up)])
    for axes, angle in zip(([0, 2], [1, 2]), _TILT, strict=True):
        view[axes] = (
            np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]) @ view[axes]
        )
    return view


def _add_atoms(scene: Scene, labels: Array, positions: Array) -> None:
    """Balls and sticks, in Å."""
    from ase.data import colors, covalent_radii

    numbers = [atomic_number(label) for label in labels]
    radii = covalent_radii[numbers]
    for number, radius, position in zip(numbers, radii, positions, strict=True):
        scene.sphere(position, 0.1 + 0.1 * radius, 0.85 * colors.jmol_colors[number])
    for i, j in itertools.combinations(range(len(numbers)), 2):
        if 0.1 < np.linalg.norm(positions[i] - positions[j]) < 1.15 * (radii[i] + radii[j]):
            scene.rod(positions[i], positions[j], 0.04, "#BBBBBB")
