import contextlib
import wave

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import wavfile

from drivers.errors import InputError
from drivers.recording import encode_wav, open_recording
from drivers.tables.options import TableOptions

SAMPLES = np.round(np.random.default_rng(0).normal(0, 0.3, (400, 4)), 4)


def read(path, columns=None, **options):
    recording = open_recording(path, options=TableOptions(columns=columns or {}), **options)
    return recording.rate_hz, np.concatenate([np.empty((0, 4)), *recording.blocks()])


def write(tmp_path, content):
    path = tmp_path / "recording"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def text(header, row, rows=range(400)):
    return header + "".join(row(at, *SAMPLES[at]) + "\n" for at in rows)


def test_our_wav_keeps_missing_samples_and_scipy_reads_it(tmp_path):
    samples = np.tile(SAMPLES, (200, 1)).astype(np.float32)
    samples[5:9, 3] = np.nan
    path = write(tmp_path, encode_wav(samples, 1000))
    for rate, found in (read(path), wavfile.read(path)):
        assert rate == 1000
        np.testing.assert_array_equal(found, samples)


@pytest.mark.parametrize(("dtype", "per_g"), [(np.float32, 1), (np.float64, 1), (np.int16, 2**11), (np.int32, 2**27)])
def test_a_wav_of_one_channel_is_x(tmp_path, dtype, per_g):
    wavfile.write(tmp_path / "a.wav", 800, (SAMPLES[:, 0] * per_g).astype(dtype))
    rate, samples = read(tmp_path / "a.wav")
    assert (rate, samples[:, 0]) == (800, pytest.approx(SAMPLES[:, 0], abs=1e-3))
    assert np.isnan(samples[:, 1:]).all()


def test_24_bits_with_a_scale_and_a_chosen_channel(tmp_path):
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((2, 3, 1000, 0, "NONE", ""))
        file.writeframes(b"".join(count.to_bytes(3, "little", signed=True) for count in (1, -2000, 3, 500)))
    assert read(tmp_path / "a.wav", {"x": "2"}, scale=0.001)[1][:, 0] == pytest.approx([-2, 0.5])


def test_a_wav_cut_short_gives_what_is_there(tmp_path, caplog):
    assert len(read(write(tmp_path, encode_wav(SAMPLES, 1000)[:-165]))[1]) == 389
    assert "cut short" in caplog.text


def test_a_newer_wav_is_refused(tmp_path):
    with pytest.raises(InputError, match="upgrade"):
        read(write(tmp_path, encode_wav(SAMPLES, 1000).replace(b"recording 1", b"recording 2")))


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("time,x,y,z,mic\n", lambda n, x, y, z, m: f"{n / 1000},{x},{y},{z},{m}", {}),
        ("Blade 2\n\nt [ms];Acc X [g];Acc Y;Acc Z\n", lambda n, x, y, z, m: f"{n};{x};{y};{z}".replace(".", ","), {}),
        ("stamp,gx,az,ax\n", lambda n, x, y, z, m: f"2026-01-02T03:04:05.{n:03}Z,9,{z},{x}", {}),
        ("time,x (m/s²)\n", lambda n, x, y, z, m: f"{1767225600_000 + n},{x * 9.80665}", {}),
        ("", lambda n, x, y, z, m: f"{n}\t{x * 1e4:.0f}\t{y * 1e4:.0f}", {"rate_hz": 1000, "scale": 1e-4}),
        ("", lambda n, x, y, z, m: f"{x}", {"rate_hz": 1000}),
        ("", lambda n, x, y, z, m: f"{n / 1000} {x} {y} {z}", {}),
        ("a,b,c\n", lambda n, x, y, z, m: f"{y},{x},{n / 1000}", {"columns": {"x": "b", "time": "3"}}),
    ],
)
def test_text_as_loggers_write_it(tmp_path, header, row, options):
    rate, samples = read(write(tmp_path, text(header, row)), **options)
    assert rate == pytest.approx(1000)
    assert samples[:, 0] == pytest.approx(SAMPLES[:, 0], abs=1e-6)


@pytest.mark.parametrize(("name", "step"), [("counter", 1), ("time", 0.001)])
def test_lost_rows_and_a_torn_last_line_become_missing_samples(tmp_path, name, step):
    content = text(f"{name},x\n", lambda n, x, *_: f"{n * step:.3f},{x}", [*range(100), *range(130, 400)])
    _, samples = read(write(tmp_path, content[:-3]), rate_hz=1000)
    assert list(np.flatnonzero(np.isnan(samples[:, 0]))) == [*range(100, 130), 399]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (text("x\n", lambda n, x, *_: f"{x}"), {}, "--rate"),
        (text("time,x\n", lambda n, x, *_: f"{n / 63},{x}"), {}, "63 Hz, too slow"),
        (text("time [s],x\n", lambda n, x, *_: f"{n / 63},{x}"), {"rate_hz": 1000}, "give 63 Hz"),
        (text("time,x\n", lambda n, x, *_: f"{-n / 1000},{x}"), {}, "oldest first"),
        (text("time,x\n", lambda n, x, *_: f"{n / 1000 + 1e6 * (n > 300)},{x}"), {}, "line 303"),
        (text("a,b\n", lambda n, x, y, *_: f"{x},{y}"), {"rate_hz": 1000}, "--column"),
        (text("x,acc_x\n", lambda n, x, y, *_: f"{x},{y}"), {"rate_hz": 1000}, "both be x"),
        (text("x\n", lambda n, x, *_: f"{x}"), {"columns": {"x": "flap"}}, "no column is called"),
        ("time,x\n", {}, "no rows"),
        (b"RIFF....WAVEfmt ", {}, "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_refusals_say_why(tmp_path, content, options, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, content), **options)


@given(st.booleans(), st.lists(st.tuples(st.integers(0, 120), st.binary(max_size=4)), max_size=4), st.integers(0, 600))
def test_a_damaged_file_is_read_or_refused(tmp_path, as_wav, damage, length):
    whole = encode_wav(SAMPLES, 1000) if as_wav else text("time,x\n", lambda n, x, *_: f"{n / 1000},{x}").encode()
    content = bytearray(whole[:length])
    for place, patch in damage:
        content[place : place + len(patch)] = patch
    with contextlib.suppress(InputError):
        rate, samples = read(write(tmp_path, bytes(content)))
        assert rate >= 400
        assert samples.shape[1] == 4
