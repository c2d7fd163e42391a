"""The one error that bad input raises."""


class InputError(ValueError):
    """A user's file, flag or address is wrong. The text names the source, place and cause."""
