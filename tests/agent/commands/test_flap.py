import json
import subprocess
import sys

import numpy as np
import pytest

from agent.cli import main
from drivers.loads import read_loads
from firmware_models.flap.model import load_flap_model
from tests.support.loads import LIGHT, as_openfast, joined, outb_bytes, window, write_csv


@pytest.fixture
def classify(capsys):
    def run(path, *options):
        capsys.readouterr()
        assert main(["flap", "classify", str(path), "--json", *map(str, options)]) == 0
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return run


def states(events):
    return [event["data"]["state"] for event in events]


@pytest.mark.parametrize("raised", [None, 1, 2, 3])
def test_the_fast_run_is_healthy_until_a_blade_is_raised(shared_data, tmp_path, classify, raised):
    path = shared_data / "loads" / "fast_5mw_12ms.csv"
    if raised:
        loads = read_loads(path)
        path = write_csv(tmp_path / "raised.csv", loads | {f"flapwise_{raised}": 1.08 * loads[f"flapwise_{raised}"]})
    found = {event["data"]["blade"]: event["data"]["state"] for event in classify(path)}
    assert found == {blade: "AF_Off_Fault" if blade == raised else "AF_Off" for blade in (1, 2, 3)}


def test_one_event_for_each_blade_and_window_dated_by_the_file(tmp_path, classify):
    events = classify(write_csv(tmp_path / "a.csv", joined([window(), window(1, positions=(0, 0, 1))], 1_800_000_000)))
    assert states(events) == ["AF_Off"] * 5 + ["AF_Off_Fault"]
    assert [(event["data"]["blade"], event["data"]["offset_s"]) for event in events[2:4]] == [(3, 0), (1, 600)]
    assert (events[-1]["type"], events[-1]["time"][:19]) == ("bladewatch.flap", "2027-01-15T08:19:59")


def test_a_short_file_is_unknown_with_the_reason(tmp_path, capsys):
    path = write_csv(tmp_path / "a.csv", {name: values[:300] for name, values in window().items()})
    assert main(["flap", "classify", str(path)]) == 0
    assert [("unknown" in line, "only 60 s" in line) for line in capsys.readouterr().out.splitlines()[1:]] == [
        (True, True)
    ] * 3


def test_classifying_needs_no_extra(tmp_path):
    hidden = "import sys; sys.modules.update(dict.fromkeys(['sklearn', 'onnx', 'skl2onnx', 'pandas', 'matplotlib']))"
    command = [sys.executable, "-c", f"{hidden}; from agent.cli import main; sys.exit(main())", "flap", "classify"]
    done = subprocess.run([*command, write_csv(tmp_path / "a.csv", window())], capture_output=True, text=True)
    assert (done.returncode, done.stdout.count("AF_Off")) == (0, 3)


def test_training_on_simulation_is_repeatable_and_finds_a_fault(tmp_path, classify):
    for name in "ab":
        assert main(["flap", "train", "--out", str(tmp_path / name), "--windows", "40"]) == 0
    assert load_flap_model(tmp_path / "a").version == load_flap_model(tmp_path / "b").version
    path = write_csv(tmp_path / "a.csv", window(positions=(1, 0, 0)))
    assert states(classify(path, "--model", tmp_path / "a")) == ["AF_Off_Fault", "AF_Off", "AF_Off"]


def test_training_on_own_runs_learns_their_flap_and_their_winds(tmp_path, classify):
    lines = ["File;State 1"]
    for run in range(5):
        for state, position in (("AF_On", 2), ("af_on_50pc", 1), ("AF_On_Fault", 0)):
            loads, name = window(run, commands=(1, 0, 0), positions=(position, 0, 0)), f"{state}{run}"
            if run % 2:
                lines.append(f"{write_csv(tmp_path / f'{name}.csv', loads).name};{state}")
            else:
                (tmp_path / f"{name}.outb").write_bytes(outb_bytes(as_openfast(loads)))
                lines.append(f"{name}.outb;{state}")
    (tmp_path / "runs.csv").write_text("\n".join(lines))
    assert main(["flap", "train", str(tmp_path / "runs.csv"), "--out", str(tmp_path / "model")]) == 0
    assert load_flap_model(tmp_path / "model").effect == pytest.approx(0.16, abs=0.005)
    path = write_csv(tmp_path / "new.csv", joined([window(4, commands=(0, 1, 0)), window(LIGHT)]))
    events = classify(path, "--model", tmp_path / "model")
    assert states(events) == ["AF_Off", "AF_On_50pc", "AF_Off"] + ["unknown"] * 3
    assert "not trained below rated" in events[-1]["data"]["reason"]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("file,state_1\nrun.csv,broken", "line 2: 'broken' is no flap state"),
        ("file,state_1\nother.csv,AF_Off", "line 2: there is no file"),
        ("time,pitch\n0,1", "must name the columns file"),
        ("file,state_1\nrun.csv,AF_Off", "add runs"),
    ],
)
def test_bad_labels_are_refused_with_the_place(tmp_path, capsys, labels, message):
    write_csv(tmp_path / "run.csv", window())
    (tmp_path / "runs.csv").write_text(labels)
    assert main(["flap", "train", str(tmp_path / "runs.csv"), "--out", str(tmp_path / "model")]) == 2
    assert message in capsys.readouterr().err


def test_a_table_of_something_else_is_refused(tmp_path, capsys):
    path = write_csv(tmp_path / "scada.csv", {"time": np.arange(9.0), "wind_speed": np.ones(9)})
    assert main(["flap", "classify", str(path)]) == 2
    assert "scada.csv: no column for rotor_speed" in capsys.readouterr().err


def test_a_slight_weakness_in_one_window_is_named_only_with_exact_gauges(tmp_path, classify):
    path = write_csv(tmp_path / "a.csv", window(commands=(1, 1, 1), positions=(0.75, 1, 1)))
    assert [states(classify(path, *option))[0] for option in ([], ["--exact-gauges"])] == ["unknown", "AF_On_75pc"]
