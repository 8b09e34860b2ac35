"""A small renderer: shaded triangles, sorted by depth, under a parallel projection."""

from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb

from scdmk.core.arrays import Array

_AZIMUTH, _ELEVATION = np.radians([24, 20])
_RIGHT = np.array([-np.sin(_AZIMUTH), np.cos(_AZIMUTH), 0])
_TOWARDS = np.array([*np.cos(_ELEVATION) * _RIGHT[[1, 0]] * [1, -1], np.sin(_ELEVATION)])
VIEW = np.array([_RIGHT, np.cross(_TOWARDS, _RIGHT), _TOWARDS])
_LIGHT = np.array([-0.35, 0.5, 0.79])
_FINE_ENOUGH = 40  # points along an axis


class Scene:
    def __init__(self, view: Array = VIEW) -> None:
        """The rows of `view` point to the right, upwards and towards the eye."""
        self.view = view
        self.triangles: list[Array] = [np.zeros((0, 3, 3))]
        self.colours: list[Array] = [np.zeros((0, 4))]

    def isosurface(
        self, values: Array, level: float, origin: Array, step: Array, colour: Any, alpha: float = 1
    ) -> None:
        """Where `values`, on the grid origin + indices @ step, cross the level."""
        from skimage.measure import marching_cubes

        if not values.min() < level < values.max():
            return
        inside = np.argwhere(values > level)
        low, high = np.maximum(inside.min(0) - 3, 0), inside.max(0) + 4
        values = values[tuple(map(slice, low, high))].astype(float)
        fine = _refined(values, max(1, _FINE_ENOUGH / max(values.shape)))
        if min(fine.shape) > 1 and fine.min() < level < fine.max():
            vertices, faces, _, _ = marching_cubes(fine, level)
            vertices = vertices * (np.array(values.shape) - 1) / (np.array(fine.shape) - 1)
            self.add((origin + (vertices + low) @ step)[faces], colour, alpha)

    def sphere(self, centre: Array, radius: float, colour: Any) -> None:
        polar, around = np.meshgrid(np.linspace(0, np.pi, 13), np.linspace(0, 2 * np.pi, 21))
        ring = np.sin(polar)
        unit = np.stack([ring * np.cos(around), ring * np.sin(around), np.cos(polar)], -1)
        self._add_sheet(centre + radius * unit, colour)

    def rod(self, start: Array, end: Array, radius: float, colour: Any) -> None:
        around = np.linspace(0, 2 * np.pi, 9)
        across = np.linalg.qr((end - start)[:, None], mode="complete")[0].T[1:]
        ring = radius * np.column_stack([np.cos(around), np.sin(around)]) @ across
        self._add_sheet(np.linspace(start, end, 16)[:, None] + ring, colour)

    def reach(self) -> float:
        """The half-width of the least square about the origin that shows everything."""
        return float(abs(np.concatenate(self.triangles)[..., :2]).max(initial=1e-3))

    def draw(self, axes: Any, reach: float) -> None:
        triangles, colours = np.concatenate(self.triangles), np.concatenate(self.colours)
        order = np.argsort(triangles[..., 2].mean(1))
        shaded = colours[order]
        faces = PolyCollection(triangles[order, :, :2], facecolors=shaded, antialiased=False)  # type: ignore[arg-type]
        faces.set(rasterized=True, edgecolor="none", in_layout=False)
        axes.add_collection(faces, autolim=False)
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xticks=[], yticks=[])
        axes.set_frame_on(False)

    def _add_sheet(self, points: Array, colour: Any) -> None:
        corners = points[:-1, :-1], points[1:, :-1], points[1:, 1:], points[:-1, 1:]
        quads = np.stack(corners, 2).reshape(-1, 4, 3)
        self.add(np.concatenate([quads[:, :3], quads[:, [0, 2, 3]]]), colour)

    def add(self, triangles: Array, colour: Any, alpha: float = 1) -> None:
        """With one colour, or (T, 3) one for each."""
        seen = triangles @ self.view.T
        normals = np.cross(seen[:, 1] - seen[:, 0], seen[:, 2] - seen[:, 0])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
        lit = np.clip(normals @ _LIGHT * np.sign(normals[:, 2]), 0, 1)[:, None]
        self.triangles.append(seen)
        paint = colour if np.ndim(colour) == 2 else to_rgb(colour)
        shaded = np.clip((0.4 + 0.65 * lit) * paint + 0.25 * lit**24, 0, 1)
        self.colours.append(np.column_stack([shaded, np.full(len(shaded), alpha)]))


def _refined(values: Array, factor: float) -> Array:
    """On a finer grid with the same ends, by Lanczos's interpolation along each axis."""
    for size in values.shape:
        offsets = np.linspace(0, size - 1, round(size * factor))[:, None] - np.arange(size)
        weights = np.sinc(offsets) * np.sinc(offsets / 3) * (abs(offsets) < 3)
        values = np.tensordot(values, weights / weights.sum(1, keepdims=True), (0, 1))
    return values
