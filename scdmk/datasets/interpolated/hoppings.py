"""The on-site energies and hoppings of a stored result, and a model with fewer of them."""

from typing import Any

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.labelled import Record
from scdmk.core.units import ATOMIC, EV_PER_HARTREE
from scdmk.datasets.interpolated.stored import Stored
from scdmk.properties.interpolated.hoppings import cut_error, cut_off, hopping_classes
from scdmk.wannierize.option_values import Kind, checked_value

_LEAST = 1e-5 / EV_PER_HARTREE


def hoppings_record(stored: Stored, cutoff: Any = None) -> Record:
    """`cutoff` is a distance, in the units of the answer."""
    channels, units = stored.system.channels, stored.units
    parts = [hopping_classes(channel, _LEAST) for channel in channels]
    counts = [len(part.counts) for part in parts]

    def joined(name: str) -> Array:
        return np.concatenate([getattr(part, name) for part in parts])

    record = Record(attrs={"formula": stored.formula})
    record.add("channel", "channel", [one.spin or "" for one in channels], "", "spin")
    record.add("spin", "hopping", record["channel"].repeat(counts), "", "its channel")
    for end in "first", "second":
        names = [
            np.array(one.names)[getattr(part, end)]
            for one, part in zip(channels, parts, strict=True)
        ]
        record.add(end, "hopping", joined(end) + 1, "1", "orbital, counted from 1")
        record.add(f"{end}_label", "hopping", np.concatenate(names), "", "its name")
    record.add("translation", "hopping axis", joined("cells"), "1", "cell of the second orbital")
    record.add(
        "distance", "hopping", joined("distances") * units.per_bohr, units.length, "between the two"
    )
    record.add(
        "value",
        "hopping",
        joined("values") * units.per_hartree,
        units.energy,
        "<first 0|H|second R>",
    )
    record.add(
        "multiplicity", "hopping", joined("counts"), "1", "elements that symmetry relates to it"
    )
    is_on_site = (joined("first") == joined("second")) & ~joined("cells").any(1)
    record.add("on_site", "hopping", is_on_site.astype("i1"), "1", "1 for an on-site energy")
    record |= _decay(record)
    if cutoff is not None:
        record |= _cut_record(
            stored, checked_value(stored.spell("cutoff"), Kind.WIDTH, cutoff, (), ATOMIC)
        )
    return record


def _decay(record: Record) -> Record:
    """An exponential through the hoppings that are larger than all longer ones."""
    distances, sizes = record["distance"], abs(record["value"])
    order = np.argsort(distances)[::-1]
    order = order[distances[order] > 0.05]
    leading = order[sizes[order] >= np.maximum.accumulate(sizes[order])] if len(order) else order
    if len(np.unique(distances[leading].round(2))) < 3:
        return Record()
    slope, start = np.polyfit(distances[leading], np.log(sizes[leading]), 1)
    length, energy = (record.fields[name].units for name in ("distance", "value"))
    fit = Record().add("decay_length", "", -1 / slope, length, "over which they fall by e")
    return fit.add("decay_amplitude", "", np.exp(start), energy, "of that fit, at no distance")


def _cut_record(stored: Stored, cutoff: float) -> Record:
    channels, units = stored.system.channels, stored.units
    models = [cut_off(channel.model, cutoff / units.per_bohr) for channel in channels]
    cells = np.unique(np.concatenate([model.terms[0] for model in models]), axis=0)
    size = max(channel.size for channel in channels)
    matrices = np.zeros((len(models), len(cells), size, size), complex)
    for layer, model in zip(matrices, models, strict=True):
        own, hoppings = model.terms
        rows = (own[:, None] == cells).all(2).argmax(1)
        layer[rows, : hoppings.shape[1], : hoppings.shape[1]] = hoppings * units.per_hartree
    record = (
        Record()
        .add("cutoff", "", cutoff, units.length, "longest hopping that is kept")
        .add("cut_orbitals", "channel", [channel.size for channel in channels], "1", "orbitals")
        .add("cut_translation", "R axis", cells, "1", "lattice vector R")
        .add(
            "cut_hamiltonian", "channel R orbital orbital_2", matrices, units.energy, "<m 0|H|n R>"
        )
    )
    errors = [
        cut_error(one, model, stored.system.window)
        for one, model in zip(channels, models, strict=True)
    ]
    for name, part, meaning in (
        ("cut_error_mev", "mean", "band distance from the whole model"),
        ("cut_error_max_mev", "largest", "its largest term"),
    ):
        worst = max(getattr(error, part, np.inf) for error in errors)
        record.add(name, "", 1e3 * EV_PER_HARTREE * worst, "meV", meaning)
    return record
