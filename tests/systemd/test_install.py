"""Installing as users do: new environments, outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.system import require_program
from tests.support.unit import SIMULATED_BLADE, Subscriber, write_settings

pytestmark = [pytest.mark.install, pytest.mark.timeout(1200)]

CHECKOUT = Path(__file__).parents[2]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheels(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheels")
    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--wheel-dir", folder, CHECKOUT)
    return folder


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_plain_install_runs_a_unit_and_the_extra_adds_the_demo(tmp_path, wheels, broker, origin):
    source = next(wheels.glob("bladewatch-*.whl")).as_uri() if origin == "wheel" else f"git+file://localhost{CHECKOUT}"
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    pip, program = tmp_path / "venv/bin/pip", tmp_path / "venv/bin/bladewatch"
    run(pip, "install", "--quiet", f"bladewatch @ {source}")
    assert "scikit" not in run(pip, "list")
    refusal = subprocess.run([program, "demo"], capture_output=True, text=True, cwd=tmp_path)
    assert (refusal.returncode, "'demo' extra" in refusal.stderr) == (2, True)

    sections = SIMULATED_BLADE + '[simulation]\nimpact_every_s = 3\n[scada]\nsource = "sim"\n[flap]\nsource = "sim"\n'
    command = [program, "run", "--config", write_settings(tmp_path, broker.port, sections)]
    with Subscriber(broker.port) as subscriber, subprocess.Popen(command, cwd=tmp_path) as unit:
        try:
            subscriber.wait_for("event/impact")
            assert [monitor["state"] for monitor in subscriber.on("status")[-1]["monitors"].values()] == ["running"] * 3
        finally:
            unit.terminate()

    run(pip, "install", "--quiet", f"bladewatch[demo] @ {source}")
    assert " impact " in run(program, "demo", "--seconds", "25", "--port", "0", cwd=tmp_path)


@pytest.mark.parametrize("python", ["3.11", "3.13"])
def test_every_dependency_of_a_unit_has_a_wheel_for_the_pi(tmp_path, python):
    run("make", "wheels", f"PI_PYTHON={python}", f"WHEELS={tmp_path / 'kit'}", "EXTRAS=opcua", cwd=CHECKOUT)
    names = [wheel.name for wheel in (tmp_path / "kit").glob("*.whl")]
    assert all("aarch64" in name or name.endswith("-none-any.whl") for name in names)
    assert any(name.startswith("onnxruntime-") and f"cp{python.replace('.', '')}" in name for name in names)


@pytest.mark.skipif(os.geteuid() != 0, reason="the installer makes a user and gives it files, which needs root")
def test_install_upgrade_and_uninstall_under_a_scratch_root(tmp_path, wheels):
    require_program("systemd-sysusers")
    kit, root = shutil.copytree(wheels, tmp_path / "kit"), tmp_path / "root"
    for name in ("install.py", "bladewatch.service", "blade.toml"):
        shutil.copy(CHECKOUT / "systemd" / name, kit)
    boot = root / "boot/firmware/config.txt"
    boot.parent.mkdir(parents=True)
    boot.write_text("dtparam=i2c_arm=on\n#dtparam=spi=on\n")
    installer = [sys.executable, kit / "install.py", "--root", root]
    settings, state = root / "etc/bladewatch/unit.toml", root / "var/lib/bladewatch/outbox.db"
    enabled, command = root / "etc/systemd/system/multi-user.target.wants", root / "usr/local/bin/bladewatch"

    report = run(*installer, "--site", 'No"rd', "--turbine", "t07", "--name", "blade2", "--broker", "127.0.0.1")
    assert "i2c_arm_baudrate=400000" in report
    assert "dtparam=spi=on" in report
    assert (enabled / "bladewatch.service").is_symlink()
    assert "i2c:x" in (root / "etc/group").read_text()
    assert state.parent.stat().st_uid != 0
    assert settings.stat().st_mode & 0o777 == 0o640
    assert "impact: " in run(command, "model", "list", "--config", settings)

    state.write_text("events")
    settings.write_text(edited := settings.read_text() + "\n[impact]\nfalse_alarms_per_day = 1\n")
    boot.write_text("dtparam=i2c_arm=on,i2c_arm_baudrate=400000\ndtparam=spi=on\n")
    first = command.resolve()
    assert "dtparam" not in run(*installer)
    assert not first.exists()

    (tmp_path / "bad.toml").write_text("[unti]\n")
    refusal = subprocess.run([*installer, "--config", tmp_path / "bad.toml"], capture_output=True, text=True)
    assert (refusal.returncode, "did you mean 'unit'" in refusal.stderr) == (2, True)
    assert run(command, "--version").startswith("bladewatch")

    run(*installer, "--uninstall")
    assert not any(path.is_symlink() or path.exists() for path in (command, enabled / "bladewatch.service"))
    assert (settings.read_text(), state.read_text()) == (edited, "events")
    run(*installer, "--uninstall", "--purge")
    assert not settings.exists()
    assert not state.exists()
