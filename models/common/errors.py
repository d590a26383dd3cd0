"""Failures that the user can mend. Each message names the place and the remedy, and is shown as it is."""


class WattlakeError(Exception):
    """Bad data or a failed solve."""

    exit_status = 1


class SettingsError(WattlakeError):
    """Bad usage or settings."""

    exit_status = 2


class DataError(WattlakeError):
    """A file or a provider's reply cannot be read, or a dataset cannot serve a study."""


class SolveError(WattlakeError):
    """A study has no answer: its limits conflict, it is unbounded, or the solver gave up."""
