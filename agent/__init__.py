"""The program: commands, settings, events, the unit's daemon and the collector."""

__version__ = "0.1.0"
