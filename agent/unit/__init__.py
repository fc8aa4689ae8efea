"""The unit's daemon: supervision, storage and delivery."""
