#!/usr/bin/env python3
"""Install, upgrade or remove a bladewatch unit on 64-bit Raspberry Pi OS. It is safe to repeat.

Each version gets an environment of its own, and `venv` is switched to it only once it has proved to work. A failed
upgrade therefore leaves the old version running.
"""

import argparse
import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

HERE = Path(__file__).resolve().parent
SERVICE = "bladewatch.service"
ACCOUNTS = 'u bladewatch - "bladewatch unit" /var/lib/bladewatch\ng i2c\ng spi\nm bladewatch i2c\nm bladewatch spi\n'
# Run by the new environment. Some onnxruntime builds die on import on a Pi, which is better found now.
TRIAL = """
import sys, pathlib
from agent.errors import UsageError
from agent.settings.load import load_settings
from firmware_models.impact import ImpactModel
from firmware_models.model_folder import SHIPPED
ImpactModel.load(SHIPPED / "impact")
try:
    settings = load_settings(pathlib.Path(sys.argv[1]))
except UsageError as error:
    sys.exit(str(error))
print(*(section.backend for section in (settings.accelerometer, settings.microphone) if section))
"""


class InstallError(Exception):
    pass


class Target:
    """The places of an installation, on this system or under a scratch root."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.live = self.root == Path("/")
        self.program = self.root / "opt/bladewatch"
        self.venv = self.program / "venv"
        self.settings = self.root / "etc/bladewatch/unit.toml"
        self.state = self.root / "var/lib/bladewatch"
        self.service = self.root / "etc/systemd/system" / SERVICE
        self.accounts = self.root / "etc/sysusers.d/bladewatch.conf"
        self.command = self.root / "usr/local/bin/bladewatch"

    def systemctl(self, *words: str, check: bool = True) -> None:
        if self.live:
            run("systemctl", *words, check=check)
        elif words[0] in ("enable", "disable"):
            run("systemctl", f"--root={self.root}", *words, check=check)

    def account(self) -> tuple[int, int]:
        entries = (line.split(":") for line in (self.root / "etc/passwd").read_text().splitlines())
        return next((int(entry[2]), int(entry[3])) for entry in entries if entry[0] == "bladewatch")


def run(*command: str | Path, check: bool = True) -> subprocess.CompletedProcess[str]:
    done = subprocess.run(command, capture_output=True, text=True)
    if check and done.returncode:
        raise InstallError(done.stderr.strip()[-2000:] or f"{command[0]} ended with code {done.returncode}")
    return done


def write(path: Path, content: bytes, mode: int = 0o644) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
        file.write(content)
        os.fchmod(file.fileno(), mode)
    Path(file.name).replace(path)


def link(path: Path, target: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    partial.unlink(missing_ok=True)
    partial.symlink_to(target)
    partial.replace(path)


def choose_settings(target: Target, args: argparse.Namespace) -> bytes:
    identity = {"site": args.site, "turbine": args.turbine, "name": args.name, "host": args.broker}
    if args.config:
        return args.config.read_bytes()
    if target.settings.exists():
        if any(identity.values()):
            print(f"Keeping {target.settings} as it is; to change it, edit it or give --config.")
        return target.settings.read_bytes()
    if not all(identity.values()):
        raise InstallError("a first installation needs --site, --turbine, --name and --broker, or --config FILE")
    lines = (HERE / "blade.toml").read_text().splitlines()
    for index, line in enumerate(lines):
        if (key := line.partition(" = ")[0]) in identity:
            lines[index] = f"{key} = {json.dumps(identity[key], ensure_ascii=False)}"
    return "\n".join([*lines, ""]).encode()


def build_environment(folder: Path, settings: bytes, args: argparse.Namespace) -> list[str]:
    """Returns the buses that the settings use."""
    if run(sys.executable, "-m", "venv", folder, check=False).returncode:
        raise InstallError("Python cannot make an environment; run 'sudo apt install python3-venv'")
    pip: list[str | Path] = [folder / "bin/python", "-m", "pip", "install", "--quiet"]
    source = HERE.parent
    if args.wheels:
        pip += ["--no-index", "--find-links", args.wheels]
        wheels = sorted(args.wheels.glob("bladewatch-*.whl"))
        if len(wheels) != 1:
            raise InstallError(f"{args.wheels}: holds {len(wheels)} bladewatch wheels, and must hold one")
        source = wheels[0].resolve()
    run(*pip, f"{source}[{args.extras}]" if args.extras else source)
    write(folder / "unit.toml", settings, 0o600)
    buses = run(folder / "bin/python", "-I", "-c", TRIAL, folder / "unit.toml").stdout.split()
    (folder / "unit.toml").unlink()
    if "spi" in buses and run(*pip, "spidev", check=False).returncode:
        # spidev has no wheel for the Pi, and the system's build of it needs no compiler.
        found = importlib.util.find_spec("spidev")
        if found and found.origin:
            shutil.copy(found.origin, next(folder.glob("lib/python*/site-packages")))
        else:
            print("Change: run 'sudo apt install python3-spidev', and then this installer again.")
    return buses


def boot_advice(config: Path, buses: list[str]) -> Iterator[str]:
    text = config.read_text(errors="replace") if config.exists() else ""
    parameters = {}
    for line in re.findall(r"^\s*dtparam=([^#\s]+)", text, re.MULTILINE):
        for parameter in line.split(","):
            key, _, value = parameter.partition("=")
            parameters[key.replace("i2c_arm", "i2c")] = value or "on"
    speed = parameters.get("i2c_baudrate", "0")
    if "i2c" in buses and (parameters.get("i2c") != "on" or not speed.isdigit() or int(speed) < 400_000):
        yield f"add dtparam=i2c_arm=on,i2c_arm_baudrate=400000 at the end of {config}, and reboot"
    if "spi" in buses and parameters.get("spi") != "on":
        yield f"add dtparam=spi=on at the end of {config}, and reboot"


def install(target: Target, args: argparse.Namespace) -> None:
    if sys.version_info < (3, 11) or sys.maxsize < 2**32:
        raise InstallError("bladewatch needs a 64-bit system with Python 3.11 or later, such as Raspberry Pi OS 12")
    settings = choose_settings(target, args)
    extras = target.program / "extras"
    if args.extras is None:
        args.extras = extras.read_text() if extras.exists() else ""
    target.program.mkdir(parents=True, exist_ok=True)
    release = Path(tempfile.mkdtemp(prefix="release-", dir=target.program))
    release.chmod(0o755)
    print("Installing the program; this takes a few minutes on a Pi.", flush=True)
    try:
        buses = build_environment(release, settings, args)
    except BaseException:
        shutil.rmtree(release)
        raise
    write(extras, args.extras.encode())
    set_up_system(target, settings)
    os.sync()  # the environment is on the card before anything points to it
    link(target.venv, release.name)
    link(target.command, os.path.relpath(target.venv / "bin/bladewatch", target.command.parent))
    for words in (["daemon-reload"], ["enable", SERVICE], ["restart", SERVICE]):
        target.systemctl(*words)
    for old in set(target.program.glob("release-*")) - {release}:
        shutil.rmtree(old)
    for advice in boot_advice(target.root / "boot/firmware/config.txt", buses):
        print(f"Change: {advice}.")
    print(f"Installed, with settings in {target.settings}. Before you leave, test the unit:")
    tap = " --tap" if buses else ""
    print(
        f"  sudo systemctl stop bladewatch; sudo -u bladewatch bladewatch check{tap}; sudo systemctl start bladewatch"
    )


def set_up_system(target: Target, settings: bytes) -> None:
    write(target.accounts, ACCOUNTS.encode())
    run("systemd-sysusers", f"--root={target.root}", target.accounts.name)
    user, group = target.account()
    if target.settings.exists() and target.settings.read_bytes() != settings:
        shutil.copy2(target.settings, target.settings.with_suffix(".toml.previous"))
    write(target.settings, settings, 0o640)  # it may hold a password
    os.chown(target.settings, 0, group)
    target.state.mkdir(parents=True, exist_ok=True)
    os.chown(target.state, user, group)
    write(target.service, (HERE / SERVICE).read_bytes())


def uninstall(target: Target, purge: bool) -> None:
    for action in ("stop", "disable"):
        target.systemctl(action, SERVICE, check=False)
    for file in (target.service, target.accounts, target.command, *([target.settings] if purge else [])):
        file.unlink(missing_ok=True)
    for folder in (target.program, *([target.state] if purge else [])):
        shutil.rmtree(folder, ignore_errors=True)
    target.systemctl("daemon-reload")
    print("Removed." if purge else f"Removed. {target.settings} and {target.state} are kept; --purge deletes them.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name in ("site", "turbine", "name"):
        parser.add_argument(f"--{name}", help=f"unit.{name} of a new blade unit")
    parser.add_argument("--broker", metavar="HOST", help="mqtt.host of a new blade unit")
    parser.add_argument("--config", type=Path, metavar="FILE", help="whole settings, in place of those four")
    parser.add_argument("--wheels", type=Path, metavar="DIR", help="install from this folder, without the internet")
    parser.add_argument("--extras", metavar="LIST", help="such as opcua; later upgrades keep them")
    parser.add_argument("--root", type=Path, default=Path("/"), help="install under this folder, and start nothing")
    parser.add_argument("--uninstall", action="store_true", help="remove the program; keep settings and state")
    parser.add_argument("--purge", action="store_true", help="with --uninstall: delete settings and state too")
    args = parser.parse_args()
    if args.purge and not args.uninstall:
        parser.error("--purge goes with --uninstall")
    if args.wheels is None and any(HERE.glob("bladewatch-*.whl")):
        args.wheels = HERE
    os.umask(0o022)
    try:
        if os.geteuid() != 0:
            raise InstallError("run this with sudo")
        if args.uninstall:
            uninstall(Target(args.root), args.purge)
        else:
            install(Target(args.root), args)
    except (InstallError, OSError) as error:
        print(f"install.py: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
