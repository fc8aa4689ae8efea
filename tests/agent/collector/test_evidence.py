import numpy as np
import pytest

from agent.collector.evidence import evidence


def drawn(channels, rate_hz=1000):
    return evidence({"waveform": {"rate_hz": rate_hz, "onset_index": 100, "channels": channels}})["channels"]


def test_a_ring_shows_at_its_time_and_frequency_despite_a_missing_sample():
    after = np.arange(200) / 1000
    samples = [0] * 100 + (np.exp(-after / 0.03) * np.sin(2 * np.pi * 120 * after)).tolist()
    samples[250] = None
    (channel,) = drawn({"x": samples})
    row, column = np.unravel_index(np.argmax(channel["scalogram"]), np.shape(channel["scalogram"]))
    assert channel["frequencies_hz"][row] == pytest.approx(120, rel=0.15)
    assert 100 <= column <= 120
    assert 100 <= np.argmax(channel["tmi"]) <= 120
    assert channel["samples"][250] is None


def test_a_flat_channel_is_drawn_dark_and_a_malformed_one_is_left_out():
    (channel,) = drawn({"x": [0] * 64, "y": "text", "z": [1]})
    assert np.max(channel["scalogram"]) == max(channel["tmi"]) == 0
    assert drawn({"x": [0] * 64}, rate_hz=0) == []
