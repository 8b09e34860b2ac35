"""The standard path through the Brillouin zone."""

import itertools
import re
import warnings
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.labelled import Record
from scdmk.core.lattice import Lattice
from scdmk.core.units import ANGSTROM_PER_BOHR
from scdmk.errors import InputError
from scdmk.symmetry.grid_maps import point_group
from scdmk.symmetry.search import ideal_lattice

Corner = tuple[str, Array]
"""A name, and a fractional k."""
_JUMP = 5  # times the usual step
_MOST_CORNERS = 30  # with more, the points follow no path
_CENTRINGS = {"P": "primitive", "I": "body-centred", "F": "face-centred", "R": "rhombohedral"}
_CENTRINGS |= dict.fromkeys("AC", "base-centred")
_FAMILIES = {"a": "triclinic", "m": "monoclinic", "o": "orthorhombic", "t": "tetragonal"}
_FAMILIES |= {"h": "hexagonal", "c": "cubic"}
_STRAIGHT = 0.999  # the cosine between two steps


def band_path(lattice: Lattice, count: int, periodic: Array | None = None) -> Record:
    """About `count` fractional k-points, the distance along them, and the labels of the corners.

    The path stays off the axes that are not `periodic`, as for a slab or a wire.
    """
    periodic = np.ones(lattice.dim, bool) if periodic is None else periodic
    path = _ase_path(lattice, count, periodic)
    distance, ticks, labels = path.get_linear_kpoint_axis()
    kpoints = np.zeros((len(distance), lattice.dim))
    kpoints[:, periodic] = path.kpts[:, : periodic.sum()]
    return _record(kpoints, distance, ticks, labels)


def named_path(lattice: Lattice, text: str, count: int, periodic: Array) -> Record:
    """As `band_path`, through the points of a text such as "G X W | K P=0.1,0.2,0.3"."""
    special = special_points(lattice, periodic)
    stretches = [_corners(part, special, periodic) for part in re.split(r"[|;]", _tidied(text))]
    if min(map(len, stretches)) < 2:
        raise InputError(
            f'the path is {text[:60]!r}; give two or more points in each part, as in "G X | L G"'
        )
    legs = [leg for corners in stretches for leg in itertools.pairwise(corners)]
    lengths = np.array(
        [
            np.linalg.norm((end - start) @ lattice.reciprocal.vectors)
            for (_, start), (_, end) in legs
        ]
    )
    if not lengths.all():
        raise InputError(f"the path {text[:60]!r} has a point twice in a row; name it once")
    ends = np.append(0, lengths.cumsum())
    kpoints, distance, ticks, labels = [], [], [], []
    for index, ((first, start), (last, end)) in enumerate(legs):
        shares = np.linspace(0, 1, max(2, round(count * lengths[index] / ends[-1]) + 1))
        if index and np.array_equal(start, legs[index - 1][1][1]):
            shares = shares[1:]
        kpoints.append(start + np.outer(shares, end - start))
        distance.append(ends[index] + shares * lengths[index])
        ticks += [ends[index], ends[index + 1]]
        labels += [first, last]
    return _record(np.concatenate(kpoints), np.concatenate(distance), np.array(ticks), labels)


def special_points(lattice: Lattice, periodic: Array) -> dict[str, Array]:
    """Fractional, by their names; Γ is G."""
    points = {}
    for name, place in _ase_path(lattice, 0, periodic).special_points.items():
        points[name] = np.zeros(lattice.dim)
        points[name][periodic] = place[: periodic.sum()]
    return points


def standard_legs(lattice: Lattice, periodic: Array) -> list[tuple[Corner, Corner]]:
    """The straight parts of the standard path."""
    special = special_points(lattice, periodic)
    stretches = [
        re.findall(r"[A-Z][a-z]*\d*", part)
        for part in _ase_path(lattice, 0, periodic).path.split(",")
    ]
    return [
        leg
        for names in stretches
        for leg in itertools.pairwise((name, special[name]) for name in names)
    ]


def _tidied(text: str) -> str:
    """With one word for each point, and each point's coordinates after an equals sign."""

    def from_brackets(found: re.Match[str]) -> str:
        return "=" + ",".join(found[1].replace(",", " ").split()) + " "

    text = re.sub(r"(?i)\\?gamma|Γ", "G", text).replace("−", "-")
    text = re.sub(r"[(\[]([^()\[\]]*)[)\]]", from_brackets, text)
    text = re.sub(r"(?<=\w)(?::\s*=?|\s*=\s*=|\s*=\s+)(?=[-+.\d])", "=", text)
    text = re.sub(r"\s*,\s*(?=[-+.\d])", ",", text)
    return re.sub(r"\s*(?:->|→|[-–,])\s*(?=[^\W\d])", " ", text)


def _corners(text: str, special: dict[str, Array], periodic: Array) -> list[Corner]:
    """A point that the user names joins the `special` ones."""
    corners = []
    for word in text.split():
        name, has_place, numbers = word.rpartition("=")
        if has_place or re.match(r"[-+.\d]", word):
            point = _point(numbers, periodic)
            corners.append((name, point))
            special[name] = point
            continue
        run_together = re.findall(r"[A-Z]\d?", word.upper())
        names = [word] if word in special or "".join(run_together) != word.upper() else run_together
        if not special.keys() >= set(names):
            example = "P=" + ",".join(["0.25"] * periodic.sum())
            raise InputError(
                f"the path has {word[:20]!r}, and this lattice has the points "
                f"{' '.join(filter(None, special))}; "
                f"use those, or give fractional coordinates, as in {example}"
            )
        corners += [(one, special[one]) for one in names]
    return corners


def _point(text: str, periodic: Array) -> Array:
    try:
        numbers = [float(Fraction(word)) for word in text.strip(",").split(",")]
    except (ValueError, ZeroDivisionError, OverflowError):
        numbers = []
    if len(numbers) not in (len(periodic), periodic.sum()) or max(map(abs, numbers)) > 100:
        raise InputError(
            f"the path has the point {text[:30]!r}; give {periodic.sum()} fractional coordinates, "
            "joined by commas"
        )
    point = np.zeros(len(periodic))
    point[slice(None) if len(numbers) == len(periodic) else periodic] = numbers
    return point


def listed_path(lattice: Lattice, kpoints: Array, periodic: Array) -> Record:
    """As `band_path`, through another run's points. Corners are where they turn or jump."""
    steps = np.diff(kpoints, axis=0) @ lattice.reciprocal.vectors
    lengths = np.linalg.norm(steps, axis=1)
    usual = np.median(lengths) if len(lengths) else 1.0
    distance = np.append(0, np.where(lengths > _JUMP * usual, 0, lengths).cumsum())
    distance /= distance[-1] or 1
    units = steps / np.maximum(lengths, 1e-12)[:, None]
    turning = np.flatnonzero(np.vecdot(units[1:], units[:-1]) < _STRAIGHT) + 1
    corners = [0, *(turning if len(turning) <= _MOST_CORNERS else []), len(kpoints) - 1]
    turns = point_group(ideal_lattice(lattice))
    stars = {name: place @ turns for name, place in special_points(lattice, periodic).items()}
    labels = []
    for point in kpoints[corners]:
        names = [name for name, star in stars.items() if abs(star - point).max(1).min() < 1e-4]
        labels.append(names[0] if names else "")
    return _record(kpoints, distance, distance[corners], labels)


def follows_lines(lattice: Lattice, kpoints: Array) -> bool:
    """Whether most steps from one point to the next go straight on, as on a band path."""
    steps = np.diff(kpoints, axis=0) @ lattice.reciprocal.vectors
    units = steps / np.maximum(np.linalg.norm(steps, axis=1), 1e-12)[:, None]
    is_straight = np.vecdot(units[1:], units[:-1]) > _STRAIGHT
    return bool(is_straight.sum() > (~is_straight).sum() and (~is_straight).sum() <= _MOST_CORNERS)


def _record(kpoints: Array, distance: Array, ticks: Array, labels: list[str]) -> Record:
    """Corners at one place share a label."""
    names: dict[float, list[str]] = {}
    for tick, label in zip(np.round(ticks, 9), labels, strict=True):
        names.setdefault(float(tick), []).append("Γ" if label == "G" else label)
    return (
        Record()
        .add("path_kpoint", "path axis", kpoints, "1", "fractional k on the path")
        .add("distance", "path", distance / (distance[-1] or 1), "1", "fraction of the path")
        .add(
            "corner_distance",
            "corner",
            np.array(list(names)) / (distance[-1] or 1),
            "1",
            "its place",
        )
        .add(
            "corner_label",
            "corner",
            ["|".join(dict.fromkeys(filter(None, both))) for both in names.values()],
            "",
            "its name",
        )
    )


def lattice_name(lattice: Lattice, periodic: Array) -> str:
    """Of the lattice whose special points these are."""
    return _standard(lattice, periodic)[1]


def named_point(lattice: Lattice, text: str, periodic: Array) -> Array:
    """Fractional, from a name or from coordinates."""
    corners = _corners(_tidied(text), special_points(lattice, periodic), periodic)
    if len(corners) != 1:
        raise InputError(f"{text[:40]!r} is not one k-point; give a name such as G, or 0,0,0.5")
    return corners[0][1]


def _ase_path(lattice: Lattice, count: int, periodic: Array) -> Any:
    path, _ = _standard(lattice, periodic)
    return path.interpolate(npoints=count) if count else path


def _standard(lattice: Lattice, periodic: Array) -> tuple[Any, str]:
    used = lattice.vectors[periodic]
    return _standard_of(tuple(map(tuple, np.linalg.cholesky(used @ used.T).tolist())))


@lru_cache(maxsize=8)
def _standard_of(vectors: tuple[tuple[float, ...], ...]) -> tuple[Any, str]:
    """The path and the name of the ideal lattice, whose vectors are all periodic.

    The names are Setyawan and Curtarolo's, from ASE. For some monoclinic and triclinic cells its
    points leave the zone. Those get the points of Hinuma et al., from seekpath.
    """
    from ase.cell import Cell

    ideal = ideal_lattice(Lattice(np.array(vectors)))
    cell = Cell(np.pad(ideal.vectors, (0, 3 - ideal.dim)) * ANGSTROM_PER_BOHR)
    pbc = [axis < ideal.dim for axis in range(3)]
    with suppress(RuntimeError):  # it may recognise no lattice
        path = cell.bandpath(npoints=0, pbc=pbc)
        points = np.array(list(path.special_points.values()))[:, : ideal.dim]
        zone = ideal.reciprocal
        lengths, least = [
            np.linalg.norm(ks @ zone.vectors, axis=1) for ks in (points, zone.nearest_image(points))
        ]
        if ideal.dim < 3 or np.allclose(lengths, least, rtol=1e-4):
            return path, cell.get_bravais_lattice(pbc=pbc).longname
    return _seekpath(cell)


def _seekpath(cell: Any) -> tuple[Any, str]:
    import seekpath

    def name(label: str) -> str:
        return "G" if label == "GAMMA" else label.replace("_", "").capitalize()

    with warnings.catch_warnings(action="ignore"):
        found = seekpath.get_path_orig_cell((cell.array, [[0, 0, 0]], [1]))
    points = {name(label): np.array(point) for label, point in found["point_coords"].items()}
    text, last = "", None
    for start, end in found["path"]:
        text, last = text + ("" if start == last else f",{name(start)}") + name(end), end
    family, centring = found["bravais_lattice"]
    title = f"{_CENTRINGS[centring]} {_FAMILIES[family]}"
    return cell.bandpath(text[1:], npoints=0, special_points=points), title
