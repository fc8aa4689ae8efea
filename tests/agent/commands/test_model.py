"""Model updates on a running daemon."""

import json
import shutil

import pytest

from agent.cli import main
from agent.monitors.registry import enabled_monitors
from agent.settings.load import load_settings
from agent.unit.daemon import Daemon
from drivers.clock import VirtualClock
from firmware_models.model_folder import MANIFEST, SHIPPED, open_model, save_model
from tests.support.scripted import stored_events
from tests.support.unit import write_settings

OLD = open_model(SHIPPED / "impact")


class Unit:
    def __init__(self, config):
        self.config, self.clock = config, VirtualClock()
        settings = load_settings(config)
        self.daemon = Daemon(settings, enabled_monitors(settings), self.clock)

    def model(self, *words):
        return main(["model", *map(str, words), "--config", str(self.config)])

    def version_after(self, seconds):
        end = self.clock.now + seconds
        while self.clock.now < end:
            self.daemon.runners[0].step()
        return self.daemon.status.current()["models"]["impact"]

    def kinds(self):
        return [event["type"].removeprefix("bladewatch.") for event in stored_events(self.daemon)]


@pytest.fixture
def unit(tmp_path):
    return Unit(write_settings(tmp_path, None, '[accelerometer]\nbackend = "sim"\n[simulation]\nimpact_every_s = 5\n'))


@pytest.fixture
def new(tmp_path):
    return save_model(tmp_path / "new", "impact", OLD.graphs, {**OLD.details, "note": "newer"})


def test_a_model_is_swapped_in_and_rolled_back_without_missing_a_strike(unit, new, capsys):
    assert unit.version_after(4.3) == OLD.version
    assert unit.model("install", new.path) == 0
    shutil.rmtree(new.path)
    assert unit.version_after(5) == new.version
    assert unit.model("list") == 0
    assert f"impact: {new.version}; before it {OLD.version}" in capsys.readouterr().out
    assert unit.model("rollback") == 0
    assert unit.version_after(3) == OLD.version
    assert sorted(unit.kinds()) == ["impact", "impact", "model", "model"]
    assert unit.model("rollback") == 2


def truncate_graph(folder):
    next(folder.glob("*.onnx")).write_bytes(b"")


def raise_format(folder):
    (folder / MANIFEST).write_text(json.dumps({**json.loads((folder / MANIFEST).read_text()), "format_version": 99}))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (truncate_graph, "damaged"),
        (raise_format, "newer"),
        (lambda folder: save_model(folder, "scada", OLD.graphs, OLD.details), "does not run 'scada'"),
        (lambda folder: save_model(folder, "impact", dict.fromkeys(OLD.graphs, b"no"), OLD.details), "cannot load"),
        (lambda folder: save_model(folder, "impact", OLD.graphs, {}), "manifest"),
    ],
)
def test_a_bad_model_is_refused_and_the_old_one_keeps_running(unit, new, capsys, spoil, words):
    spoil(new.path)
    assert unit.model("install", new.path) == 2
    assert words in capsys.readouterr().err
    assert unit.version_after(1) == OLD.version


def test_a_model_damaged_after_installing_is_passed_over_and_reported(unit, new, tmp_path):
    unit.model("install", new.path)
    truncate_graph(tmp_path / "blade1-state" / "models" / "impact" / new.version)
    assert unit.version_after(1) == OLD.version
    unit.daemon.close()
    rebooted = Unit(unit.config)
    assert rebooted.version_after(1) == OLD.version
    assert rebooted.kinds() == ["fault", "fault"]
