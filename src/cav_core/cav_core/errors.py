"""Errors that users are meant to read."""


class InputError(ValueError):
    """A file, setting or argument that cannot be used. The message names the cause."""
