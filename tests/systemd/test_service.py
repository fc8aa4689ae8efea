import re
import subprocess
from pathlib import Path

import pytest

from agent.settings.load import load_settings
from agent.unit.daemon import HUNG_AFTER_S
from drivers.sampling.worker import PRIORITY
from tests.support.system import require_program

FOLDER = Path(__file__).parents[2] / "systemd"


@pytest.mark.parametrize("service", sorted(FOLDER.glob("*.service")), ids=lambda path: path.name)
def test_each_service_scores_3_or_lower(service):
    command = [require_program("systemd-analyze"), "security", "--offline=true", service]
    report = subprocess.run(command, capture_output=True, text=True, check=True)
    assert float(re.search(r"exposure level for \S+ ([\d.]+)", report.stdout)[1]) <= 3.0


def test_the_sandbox_leaves_the_buses_and_the_samplers_priority():
    lines = (FOLDER / "bladewatch.service").read_text().splitlines()
    settings = dict(line.split("=", 1) for line in lines if re.match(r"\w+=", line))
    assert {"DeviceAllow=char-i2c rw", "DeviceAllow=char-spi rw", "SupplementaryGroups=i2c spi"} <= set(lines)
    assert not settings.keys() & {"PrivateDevices", "PrivateUsers", "ProtectClock", "RestrictRealtime"}
    assert int(settings["LimitRTPRIO"]) >= PRIORITY
    assert int(settings["WatchdogSec"]) > HUNG_AFTER_S


@pytest.mark.parametrize("example", sorted(FOLDER.glob("*.toml")), ids=lambda path: path.name)
def test_example_settings_load(example):
    assert load_settings(example).unit.state_dir == Path("/var/lib/bladewatch")
