"""The spectrum of a surface: along a path, or over its zone at one energy."""

import re
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm, SymLogNorm
from matplotlib.figure import Figure

from scdmk.core.labelled import Record
from scdmk.plots.energy_axis import energy_label, formula_title, mark_corners, zero_of
from scdmk.plots.style import COLUMN, panels, plain, styled, unit_symbol

_DECADES = 3


@styled
def plot_surface(data: Record) -> Figure:
    figure, ((axes,),) = panels(1, 1, COLUMN + 0.8, 3.3)
    values, peak = data["spectrum"], data["spectrum"].max()
    label = "spectral weight"
    style: dict[str, Any] = {"cmap": "magma", "norm": LogNorm(peak / 10**_DECADES, peak, clip=True)}
    if axis := data.attrs.get("color", "")[5:]:
        values, label = data["spin_spectrum"]["xyz".index(axis)], f"spectral weight × σ{axis}"
        style = {"cmap": "RdBu_r", "norm": SymLogNorm(peak / 30, vmin=-peak, vmax=peak)}
    kind = "edge" if len(data["surface_cell"]) == 1 else "surface"
    title = f"{formula_title(data)} ({' '.join(map(str, data['miller']))}) {kind}".strip()
    outermost = dict.fromkeys(re.sub(r" (up|down)$", "", name) for name in data["last_layer"])
    title += f"; outermost: {plain(', '.join(list(outermost)[:4]))}"
    if "k_x" in data:
        x, y, unit = data["k_x"], data["k_y"], unit_symbol(data.fields["k_x"].units)
        axes.set(xlabel=f"$k_x$ ({unit})", ylabel=f"$k_y$ ({unit})", aspect=1)
        name, _, unit = energy_label(data)[:-1].rpartition(" (")
        title += f"\n{name} = {np.round(data['energy'] - zero_of(data), 6) + 0:g} {unit}"
    else:
        x, y = data["distance"], data["energy"] - zero_of(data)
    image = axes.pcolormesh(x, y, values.T, shading="nearest", rasterized=True, **style)
    if "k_x" not in data:
        mark_corners(axes, data)
        axes.set_ylabel(energy_label(data))
    figure.colorbar(image, label=f"{label} ({data.fields['spectrum'].units})")
    axes.set_title(title)
    return figure
