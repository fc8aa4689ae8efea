"""Around the SCADA detectors: restart advice, alarms as events, the live simulation and the evaluation report."""
