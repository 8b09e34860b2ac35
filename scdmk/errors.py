"""Failures that a user can act on. Their messages are printed without a traceback."""


class ScdmkError(Exception):
    """Base of every error that scdmk raises on purpose."""


class InputError(ScdmkError, ValueError):
    """A file or an argument cannot be used."""


class ConvergenceError(ScdmkError):
    """An iteration stopped short of its tolerance."""


class LocalizationError(ScdmkError):
    """The states are sound, but have no localized basis of the kind asked for."""
