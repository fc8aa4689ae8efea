import numpy as np
import pytest

from agent.cli import main
from agent.impact.site import SiteData
from drivers.errors import InputError
from drivers.recording import encode_wav, open_recording
from firmware_models.impact import ImpactModel
from firmware_models.model_folder import open_model
from tests.support.impacts import WHITE, detect, quiet, ring, struck

OWN_MODES = {"hz": (75, 190, 330), "decay_s": 0.015}


def wav(path, samples, rate=1000):
    path.write_bytes(encode_wav(samples, rate))
    return path


def test_a_sites_own_recordings_make_its_strikes_easier_to_find(tmp_path):
    background = wav(tmp_path / "quiet.wav", quiet(70, WHITE, seed=1))
    taps = wav(tmp_path / "taps.wav", struck(quiet(12, WHITE, seed=2), [4, 7, 10], ring(0.5, **OWN_MODES)))
    arguments = ["--out", tmp_path / "model", "--effort", 0.05, "--background", background, "--impacts", taps]
    assert main(["impact", "train", *map(str, arguments)]) == 0
    training = open_model(tmp_path / "model").details["training"]
    assert (training["site_background_s"], training["site_impacts"]) == (70, 3)
    shape = ring(**OWN_MODES)
    faint = struck(quiet(400, WHITE), np.arange(5, 395, 2.5), shape / np.linalg.norm(shape) * 0.004 * 8)
    assert len(detect(faint, model=ImpactModel.load(tmp_path / "model"))) > 1.2 * len(detect(faint))


def test_an_impact_in_a_background_is_left_out(tmp_path):
    site = SiteData.read([open_recording(wav(tmp_path / "a.wav", struck(quiet(30), [5, 20])))], [])
    assert np.isnan(site.backgrounds[0][[5000, 20_000], 0]).all()
    assert np.isfinite(site.backgrounds[0][:, 0]).mean() > 0.9


def test_a_snippet_at_another_rate_is_an_example(tmp_path):
    snippet = struck(np.random.default_rng(0).normal(1, 0.002, 1000), [0.1], ring(hz=(150,), rate=2000), 2000)
    (strike,) = SiteData.read([], [open_recording(wav(tmp_path / "a.wav", snippet, 2000))]).strikes
    assert np.abs(np.fft.rfft(strike[:, 0], 1000)).argmax() == pytest.approx(150, abs=5)


def test_unusable_recordings_are_refused(tmp_path):
    short = open_recording(wav(tmp_path / "a.wav", quiet(10)))
    with pytest.raises(InputError, match="record a longer one"):
        SiteData.read([short], [])
    with pytest.raises(InputError, match="no clear impact"):
        SiteData.read([], [short])
