"""Errors whose message is written for the user."""


class ModelError(ValueError):
    """A model cannot be loaded, trained or applied. The message says why and what to do."""
