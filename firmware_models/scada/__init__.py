"""Blade damage from SCADA rows: sensor checks, four detectors, and their training and evaluation."""
