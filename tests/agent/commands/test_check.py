from contextlib import closing

import pytest
from scipy.io import wavfile

from agent.checkup.board import check_i2c_speed
from agent.cli import main
from agent.unit.host import FolderLock
from drivers.clock import VirtualClock
from tests.support.system import free_port
from tests.support.unit import SIMULATED_BLADE, write_settings

ABSENT_CHIP = '[accelerometer]\nbackend = "i2c"\nbus = 987\n'


@pytest.fixture
def command(tmp_path, capsys, monkeypatch):
    for module in ("check", "record"):
        monkeypatch.setattr(f"agent.commands.{module}.Clock", VirtualClock)
    monkeypatch.setattr("agent.commands.record.StopRequest", lambda: False)

    def run(words, port, sections):
        code = main([*words.split(), "--config", str(write_settings(tmp_path, port, sections))])
        return code, " ".join("".join(capsys.readouterr()).split())

    return run


def test_a_sound_unit_is_ready_and_its_knock_registers(command, broker, tmp_path):
    code, report = command("check --tap", broker.port, SIMULATED_BLADE + "[simulation]\nimpact_every_s = 9\n")
    assert code == 0
    for line in ("ok broker", "ok impact model", "ok accelerometer simulated", "ok microphone", "ok tap test", "Ready"):
        assert line in report
    assert not (tmp_path / "blade1-state").exists()


def test_a_tap_test_without_a_knock_fails(command):
    code, report = command("check --tap 5", None, SIMULATED_BLADE)
    assert code == 1
    assert "FAIL tap test no knock registered" in report


def test_each_failure_says_what_to_change(command):
    code, report = command("check", free_port(), ABSENT_CHIP)
    assert code == 1
    assert "check mqtt.port" in report
    assert "dtparam=i2c_arm=on" in report
    assert "mend the 2 marked FAIL" in report


def test_a_broker_that_refuses_publishing_fails(command, make_broker, tmp_path):
    (tmp_path / "acl").write_text("topic read #\n")
    broker = make_broker(f"allow_anonymous true\nacl_file {tmp_path / 'acl'}").start()
    assert "FAIL broker logged in, but cannot publish (Not authorized)" in command("check", broker.port, "")[1]


def test_real_chips_are_left_to_a_running_service(command, tmp_path):
    (tmp_path / "blade1-state").mkdir()
    with closing(FolderLock(tmp_path / "blade1-state")):
        assert "systemctl stop bladewatch" in command("check", None, ABSENT_CHIP)[1]


@pytest.mark.parametrize(("speed_hz", "level"), [(100_000, "FAIL"), (400_000, "ok")])
def test_the_speed_of_the_bus_is_read_from_the_device_tree(tmp_path, speed_hz, level):
    node = tmp_path / "sys/bus/i2c/devices/i2c-1/of_node"
    node.mkdir(parents=True)
    (node / "clock-frequency").write_bytes(speed_hz.to_bytes(4))
    assert [result.level for result in check_i2c_speed(1, tmp_path)] == [level]


def test_record_writes_four_channels_and_never_overwrites(command, tmp_path):
    words = f"record --seconds 3 --out {tmp_path / 'site.wav'}"
    assert command(words, None, SIMULATED_BLADE)[0] == 0
    rate_hz, samples = wavfile.read(tmp_path / "site.wav")
    assert (rate_hz, samples.shape) == (1000, (3000, 4))
    assert (samples[1000:].std(axis=0) > 0).all()
    assert command(words, None, SIMULATED_BLADE)[0] == 2
