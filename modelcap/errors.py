"""The error that a user can mend."""


class InputError(ValueError):
    """A request or a file cannot be used. The message names the field, row or cause."""
