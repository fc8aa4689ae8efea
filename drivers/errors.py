"""Errors whose message is written for the user."""


class InputError(ValueError):
    """A file or source cannot be read. The message names it, the place and the remedy."""


class SensorError(Exception):
    """A chip gave no usable data. The message names the likely fault in its wiring or set-up."""
