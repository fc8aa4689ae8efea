import csv
import subprocess
import sys

import numpy as np
import pytest

from agent.cli import main
from agent.wire.events import format_time
from firmware_models.scada.injection import inject_loss
from firmware_models.scada.model import DETECTORS, SIMULATOR_MODEL, load_scada_model
from firmware_models.scada.rows import take
from tests.support.scada import between, changed, running, score, without, write_rows

MODEL = ("--model", SIMULATOR_MODEL)
QUICK = ("--components", 4, "--epochs", 2)


@pytest.fixture
def scada(capsys):
    def run(*arguments):
        return main(["scada", *map(str, arguments)]), *capsys.readouterr()

    return run


@pytest.fixture
def damaged():
    return inject_loss(running(), between(running(), 300, 400), 0.4)


def test_train_shows_progress_and_says_what_it_skipped(scada, tmp_path):
    file = write_rows(tmp_path / "history.csv", without(running(), "rotor_speed", "pitch"))
    code, out, err = scada("train", file, "--out", tmp_path / "model", *QUICK)
    assert code == 0
    assert "gmm: skipped, as the history has no usable rotor_speed" in out
    assert "[1/4] training residual" in err
    assert load_scada_model(tmp_path / "model").details.detectors == ["residual", "scaled-gmm"]


def test_score_keeps_every_row_in_time_order(scada, tmp_path, damaged):
    rows = changed(damaged, between(damaged, 500, 520), wind_speed=np.nan)
    file = write_rows(tmp_path / "rows.csv", take(rows, np.r_[350, 599:-1:-1]))
    code, out, _ = scada("score", file, *MODEL)
    lines = list(csv.DictReader(out.splitlines()))
    assert (code, len(lines)) == (0, 601)
    assert out.startswith("time,state,score,alarm,")
    repeat = lines.pop(351)
    assert [repeat[name] for name in ("state", "score", "alarm")] == ["duplicate", "", "1"]
    assert lines[0]["time"] == format_time(rows["time"][0]).replace(".000", "")
    np.testing.assert_allclose([float(line["score"] or "nan") for line in lines], score(rows).score, rtol=1e-8)
    assert [lines[row]["alarm"] for row in (299, 340, 480)] == ["0", "1", "0"]
    assert [lines[510][name] for name in ("state", "score", "sensor_alarm")] == ["sensor_missing", "", "wind_speed"]


def test_score_needs_no_training_library(tmp_path):
    blocked = "import sys; sys.modules.update(dict.fromkeys(['sklearn', 'onnx', 'pandas', 'matplotlib']))"
    program = f"{blocked}; import agent.monitors.scada, agent.cli; sys.exit(agent.cli.main())"
    command = [sys.executable, "-c", program, "scada", "score", write_rows(tmp_path / "rows.csv", running(20)), *MODEL]
    assert len(subprocess.run(command, capture_output=True, check=True).stdout.splitlines()) == 21


def test_evaluate_injects_damage_and_writes_one_page(scada, tmp_path):
    file, page = write_rows(tmp_path / "<b>rows.csv", running()), tmp_path / "report.html"
    code, out, _ = scada("evaluate", file, *MODEL, "--loss", 0.3, "--derate", 0.6, "--out", page)
    assert code == 0
    assert out.splitlines()[1].split()[:6] == ["residual", "30%", "0", "2", "of", "2"]
    html = page.read_text()
    assert html.count('src="data:image/png') == 1 + len(DETECTORS)
    assert "injected, not real" in html
    assert "<b>" not in html


def test_evaluate_takes_labelled_periods(scada, tmp_path, damaged):
    times = [format_time(damaged["time"][row]) for row in (300, 399, 590)]
    (tmp_path / "labels.csv").write_text("\ufeffNote;Start time;End time\r\nice;{};{}\r\nnone;{};\r\n".format(*times))
    file = write_rows(tmp_path / "rows.csv", without(damaged, "rotor_speed"))
    code, out, _ = scada("evaluate", file, *MODEL, "--labels", tmp_path / "labels.csv", "--out", tmp_path / "r.html")
    assert code == 0
    assert out.splitlines()[1].split()[:6] == ["residual", "labelled", "0", "1", "of", "2"]
    assert "detector needs rotor_speed" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("train --out model", "name the files"),
        ("train rows.csv --out rows.csv", "is a file"),
        ("train rows.csv --out model", "rows.csv: the turbine produces in only 20 of 20 rows"),
        ("score rows.csv --model absent", "name a folder that a train command wrote"),
        ("score slow.csv --model SIM", "slow.csv: its rows are 600 s apart"),
        ("evaluate rows.csv --model SIM", "one episode of injected damage needs 286"),
        ("evaluate rows.csv --model SIM --out rows.csv", "would overwrite an input"),
        ("evaluate rows.csv --model SIM --labels rows.csv", "no column is named 'start'"),
        ("evaluate rows.csv --model SIM --labels backwards.csv", "backwards.csv, line 2"),
        ("evaluate rows.csv --model SIM --labels early.csv", "no period holds a row"),
    ],
)
def test_bad_input_is_refused_with_the_remedy(scada, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    write_rows(tmp_path / "rows.csv", running(20))
    write_rows(tmp_path / "slow.csv", take(running(), slice(None, None, 10)))
    (tmp_path / "backwards.csv").write_text("start,end\n2025-06-20 10:00,2025-06-19 10:00\n")
    (tmp_path / "early.csv").write_text("start,end\n2001-01-20 10:00,2001-01-21 10:00\n")
    code, out, err = scada(*(SIMULATOR_MODEL if word == "SIM" else word for word in arguments.split()))
    assert (code, out) == (2, "")
    assert message in err.splitlines()[-1]
    assert not (tmp_path / "model").exists()


@pytest.mark.parametrize("name", ["greenbyte", "la_haute_borne", "shift_jis", "task19", "yalova"])
def test_each_real_form_trains_the_default(scada, tmp_path, shared_data, name):
    turbine = ["--turbine", "R80711"] if name == "la_haute_borne" else []
    assert scada("train", shared_data / f"scada/forms/{name}.csv", "--out", tmp_path, *QUICK, *turbine)[0] == 0
    assert "residual" in load_scada_model(tmp_path).details.detectors
