"""The data of the figures that `scdmk bands`, `dos`, `fermi-surface` and `hoppings` draw."""

from collections.abc import Callable
from typing import Any

from scdmk.core.labelled import Record
from scdmk.datasets.interpolated.bands import bands_record
from scdmk.datasets.interpolated.dos import dos_record
from scdmk.datasets.interpolated.fermi_surface import fermi_surface_record
from scdmk.datasets.interpolated.hoppings import hoppings_record
from scdmk.datasets.interpolated.stored import open_results
from scdmk.errors import LocalizationError, collected_notes
from scdmk.study.stages.status import failure


def _answer(question: Callable[..., Record], result: Record, options: dict[str, Any]) -> Record:
    """A crystal that has no such figure, as an insulator has no Fermi surface, gets a notice."""
    if failed := failure(result):
        return failed
    filling = options.pop("electrons", None), options.pop("fermi_energy", None)
    try:
        with collected_notes() as notes:
            record = question(open_results([result], None, *filling), **options)
    except LocalizationError as error:
        return Record(attrs={"status": str(error), "heading": "Not drawn"})
    record.attrs["warnings"] = " | ".join(notes)
    return record


def band_structure(result: Record, **options: Any) -> Record:
    return _answer(bands_record, result, options)


def dos(result: Record, **options: Any) -> Record:
    return _answer(dos_record, result, options)


def fermi_surface(result: Record, **options: Any) -> Record:
    return _answer(fermi_surface_record, result, options)


def hoppings(result: Record, **options: Any) -> Record:
    return _answer(hoppings_record, result, options)
