"""Errors whose message is written for the user."""


class InputError(ValueError):
    """A file or source cannot be read. The message names it, the place and the remedy."""
