import json
import subprocess
import sys

import numpy as np
import pytest

from agent.cli import main
from drivers.recording import encode_wav
from drivers.sim.blade import SimulatedBlade
from tests.support.impacts import quiet, struck


@pytest.fixture
def recording(tmp_path):
    path = tmp_path / "blade.wav"
    path.write_bytes(encode_wav(SimulatedBlade(impact_every_s=5).read(17_000), 1000))
    return str(path)


def test_json_lines_are_cloudevents_with_offsets(recording, capsys):
    assert main(["impact", "scan", recording, "--json"]) == 0
    events = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [(event["type"], int(event["sequence"])) for event in events] == [
        ("bladewatch.impact", n) for n in (1, 2, 3)
    ]
    assert [event["data"]["offset_s"] for event in events] == pytest.approx([5, 10, 15], abs=0.01)
    data = events[0]["data"]
    assert data["channels"] == list(data["waveform"]["channels"]) == ["x", "y", "z", "mic"]
    assert data["peak_g"] == pytest.approx(np.abs(data["waveform"]["channels"]["x"]).max())


def test_a_dated_text_file_dates_its_events(tmp_path, capsys):
    rows = (f"2026-03-01T10:00:{n / 1000:06.3f}Z,{x:.4f}\n" for n, x in enumerate(struck(quiet(9), [6])))
    (tmp_path / "a.csv").write_text("time,acc_x\n" + "".join(rows))
    assert main(["impact", "scan", str(tmp_path / "a.csv"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["time"].startswith("2026-03-01T10:00:06.00")


def test_plot(recording, tmp_path, capsys):
    assert main(["impact", "scan", recording, "--plot", str(tmp_path / "found.svg")]) == 0
    assert capsys.readouterr().out.count("Impact of strength") == 3
    assert (tmp_path / "found.svg").read_text().count("on x, rho") == 3
    assert main(["impact", "scan", recording, "--plot", str(tmp_path / "found.doc")]) == 2


@pytest.mark.parametrize("samples", [np.zeros(9000), np.full(9000, np.nan), quiet(1), np.empty(0)])
def test_a_recording_with_nothing_to_watch_is_not_called_quiet(tmp_path, capsys, samples):
    (tmp_path / "a.wav").write_bytes(encode_wav(samples, 1000))
    assert main(["impact", "scan", str(tmp_path / "a.wav")]) == 2
    assert "nothing could be watched" in capsys.readouterr().err


def test_the_real_blade_log_is_read(shared_data, capsys):
    log = str(shared_data / "vibration" / "small_turbine_blade.log")
    assert main(["impact", "scan", log, "--rate", "800", "--json"]) == 0
    output = capsys.readouterr()
    assert "75.8 s at 800 Hz" in output.err
    assert not [line for line in output.out.splitlines() if 11 < json.loads(line)["data"]["offset_s"] < 73]
    assert main(["impact", "scan", log]) == 2
    assert "--rate" in capsys.readouterr().err


def test_the_slow_logger_is_refused(shared_data, capsys):
    assert main(["impact", "scan", str(shared_data / "vibration" / "pi_logger_63hz.csv")]) == 2
    assert "too slow" in capsys.readouterr().err


def test_a_scan_imports_nothing_heavy(recording):
    heavy = "{'scipy', 'pydantic', 'sklearn', 'onnx', 'matplotlib'} & set(sys.modules)"
    code = f"import sys, agent.cli; sys.exit(agent.cli.main(sys.argv[1:]) or ' '.join({heavy}) or 0)"
    result = subprocess.run([sys.executable, "-c", code, "impact", "scan", recording], capture_output=True, check=False)
    assert result.returncode == 0, result.stderr
