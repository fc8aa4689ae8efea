"""Impact detection: high-pass, whitening, a trigger, the evidence for a strike, and an SVM on CWT/TMI features."""

from firmware_models.impact.detector import ImpactDetector
from firmware_models.impact.findings import CHANNELS, Episode, Finding, Impact, Knock, Waveform
from firmware_models.impact.model import ImpactModel

__all__ = ["CHANNELS", "Episode", "Finding", "Impact", "ImpactDetector", "ImpactModel", "Knock", "Waveform"]
