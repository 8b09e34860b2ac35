"""Failures that a user can act on. Their messages are printed without a traceback."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

WARNING = "WARNING: "
"""Opens a note which says that the result is not what was asked for."""


class ScdmkError(Exception):
    """Base of every error that scdmk raises on purpose."""


class InputError(ScdmkError, ValueError):
    """A file or an argument cannot be used."""


class SpinNeededError(InputError):
    """A collinear run was opened without naming one of its two channels."""


class ConvergenceError(ScdmkError):
    """An iteration stopped short of its tolerance."""


class LocalizationError(ScdmkError):
    """The states are sound, but have no localized basis of the kind asked for."""


class Note(UserWarning):
    """Something that the user should hear, though the work goes on."""


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """Gathers each `Note` once. Other warnings are shown as usual."""
    notes: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", Note)
        show = warnings.showwarning

        def gather(message: Any, category: Any, *where: Any, **more: Any) -> None:
            if category is not Note:
                show(message, category, *where, **more)
            elif str(message) not in notes:
                notes.append(str(message))

        warnings.showwarning = gather
        yield notes
