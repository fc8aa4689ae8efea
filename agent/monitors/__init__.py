"""Thin loops that join a driver to a detector and report what it finds."""
