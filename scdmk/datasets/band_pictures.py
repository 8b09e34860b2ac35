"""The data behind the picture of bands that comes with a localization."""

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.labelled import Record
from scdmk.core.linalg import eigvalsh
from scdmk.datasets.interpolated.bands import path_record
from scdmk.datasets.interpolated.stored import open_results
from scdmk.properties.band_path import follows_lines
from scdmk.properties.interpolated.system import System
from scdmk.states.isolation import TOUCHING


def band_picture(
    localized: Record, kpoints: Array | None = None, exact: Array | None = None
) -> Record:
    """On the standard path, or at these points. `exact` is in the record's unit of energy.

    Points of a band run that follow no path are not joined. Their errors are given instead.
    """
    # The run's own Fermi level serves here, which spares the count of electrons.
    stored = open_results([localized])
    system, units = stored.system, stored.units
    is_scattered = (
        kpoints is not None and exact is not None and not follows_lines(system.lattice, kpoints)
    )
    record = path_record(stored, None if is_scattered else kpoints, None)
    record |= localized.only("window") | Record(attrs={"formula": stored.formula})
    if system.level is not None:
        zero = system.level * units.per_hartree
        record.attrs["zero"] = "Fermi level"
        if (top := _valence_top(system)) is not None:
            zero = top * units.per_hartree
            record.attrs["zero"] = "valence top"
        record.add("fermi_energy", "", zero, units.energy, record.attrs["zero"])
    if exact is None or kpoints is None:
        return record
    if not is_scattered:
        return record.add("exact", "path band_computed", exact, units.energy, "energy")
    ours = system.channels[0].model.bands(kpoints) * units.per_hartree
    nearest = np.take_along_axis(exact, abs(ours[:, :, None] - exact[:, None]).argmin(2), 1)
    shown = system.window.holds(nearest / units.per_hartree) & (
        ours <= exact[:, -1:] + 0.01 * np.ptp(exact)
    )
    record.add("checked_energy", "checked", nearest[shown], units.energy, "energy of the band run")
    return record.add(
        "checked_error", "checked", (ours - nearest)[shown], units.energy, "its error"
    )


def _valence_top(system: System) -> float | None:
    """On the run's mesh. One spin alone cannot tell."""
    channel = system.channels[0]
    if not system.filled or not system.filled[0] or channel.spin:
        return None
    filled, empty = np.split(eigvalsh(channel.model.hamiltonian), system.filled, axis=1)
    return float(filled.max()) if empty.min(initial=np.inf) - filled.max() > TOUCHING else None
