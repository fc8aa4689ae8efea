"""The demo's processes: a broker, the collector, three blade units and a nacelle unit."""

import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path

from agent.errors import UsageError
from agent.wire.topics import UnitId
from drivers.child import start_child

NACELLE = UnitId("demo", "t01", "nacelle")
STRIKE_EVERY_S = 8
_STOP_TIMEOUT_S = 8

_UNIT = """
[unit]
site = "{unit.site}"
turbine = "{unit.turbine}"
name = "{unit.name}"
state_dir = "{unit.name}"
status_every_s = 10
trust_clock = true  # all of them share this machine's

[mqtt]
host = "127.0.0.1"
port = {port}
"""
_BLADE = """
[accelerometer]
backend = "sim"

[microphone]
backend = "sim"

[simulation]
impact_every_s = {every_s}
seed = {blade}
blade = {blade}
"""
_NACELLE = """
[scada]
source = "sim"

[scada.simulation]
speed = 600
lightning_after_minutes = 40
strikes = 2  # the second one damages a blade

[flap]
source = "sim"

[flap.simulation]
speed = 150
fault = "AF_Off_Fault"
"""


def free_port(preferred: int = 0) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", preferred))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Site:
    """Each process logs to a file in `folder`."""

    def __init__(self, folder: Path, page_port: int) -> None:
        self._folder = folder
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self.broker_port, self.page_port = free_port(), free_port(page_port)

    def start_servers(self) -> None:
        self._start("broker", "agent.demo.broker", str(self.broker_port), str(self._folder))
        self._wait_for_port(self.broker_port)
        places = ["--broker", f"mqtt://127.0.0.1:{self.broker_port}", "--listen", f"127.0.0.1:{self.page_port}"]
        self._start("collector", "agent", "collect", "--db", str(self._folder / "fleet.db"), *places)
        self._wait_for_port(self.page_port)

    def start_units(self) -> None:
        sections = {f"blade{blade}": _BLADE.format(every_s=STRIKE_EVERY_S, blade=blade) for blade in (1, 2, 3)}
        for name, section in {**sections, NACELLE.name: _NACELLE}.items():
            config = self._folder / f"{name}.toml"
            config.write_text(_UNIT.format(unit=NACELLE._replace(name=name), port=self.broker_port) + section)
            self._start(name, "agent", "run", "--config", str(config))

    def _start(self, name: str, module: str, *args: str) -> None:
        with (self._folder / f"{name}.log").open("w") as log:
            self._children[name] = start_child(module, *args, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def _wait_for_port(self, port: int) -> None:
        while True:
            self.check_alive()
            with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
                return
            time.sleep(0.05)

    def check_alive(self) -> None:
        for name, child in self._children.items():
            if child.poll() is not None:
                last_lines = (self._folder / f"{name}.log").read_text(errors="replace").splitlines()[-5:]
                raise UsageError("\n".join([f"the demo's {name} ended with code {child.returncode}:", *last_lines]))

    def close(self) -> None:
        """The broker goes last, so the units can say that they have stopped."""
        children = list(self._children.values())
        for group in (children[1:], children[:1]):
            for child in group:
                child.terminate()
            for child in group:
                with suppress(subprocess.TimeoutExpired):
                    child.wait(_STOP_TIMEOUT_S)
                child.kill()
                child.wait()
