"""Settings for a unit, a real unit process, and a plain subscriber."""

import json
import subprocess
import threading

from agent.settings import Settings
from tests.support.system import Service, require_program, wait_until

SIMULATED_BLADE = '[accelerometer]\nbackend = "sim"\n[microphone]\nbackend = "sim"\n'


def make_settings(folder, *, unit=None, **sections):
    identity = {"site": "north", "turbine": "t01", "name": "blade1", "state_dir": folder / "state", **(unit or {})}
    return Settings.model_validate({"unit": identity, **sections})


def write_settings(folder, port, sections=SIMULATED_BLADE, *, name="blade1", mqtt=""):
    """`sections` is TOML text; `port` None leaves [mqtt] out."""
    path = folder / f"{name}.toml"
    broker = f'[mqtt]\nhost = "127.0.0.1"\nport = {port}\n{mqtt}\n' if port else ""
    path.write_text(
        f'[unit]\nsite = "north"\nturbine = "t01"\nname = "{name}"\nstate_dir = "{name}-state"\n{broker}{sections}'
    )
    return path


class UnitProcess(Service):
    def __init__(self, config, **options):
        super().__init__(["run", "--config", config], config.with_suffix(".log"), **options)


class Subscriber:
    """`mosquitto_sub` on the whole fleet. `messages` holds (topic, retained, arrival time, JSON)."""

    def __init__(self, port, *options):
        self.messages = []
        self._subscribed = threading.Event()
        command = [require_program("mosquitto_sub"), "-h", "127.0.0.1", "-p", str(port), "-V", "5", "-q", "1"]
        self._process = subprocess.Popen(
            ["stdbuf", "-oL", *command, "-d", "-t", "bladewatch/v1/#", "-F", "> %U %r %t %p", *options],
            stdout=subprocess.PIPE,
            errors="replace",
        )
        threading.Thread(target=self._read, daemon=True).start()
        wait_until(self._subscribed.is_set, what="mosquitto_sub")

    def _read(self):
        with self._process.stdout as lines:
            for line in lines:
                if line.startswith("Subscribed"):
                    self._subscribed.set()
                elif line.startswith("> ") and line.endswith("}\n") and "/command " not in line:
                    arrived, retained, topic, payload = line[2:].split(" ", 3)
                    self.messages.append((topic, retained == "1", float(arrived), json.loads(payload)))

    def on(self, suffix):
        return [payload for topic, _, _, payload in self.messages if topic.endswith(f"/{suffix}")]

    def wait_for(self, suffix, count=1, where=lambda payload: True, timeout=60):
        def matching():
            found = list(filter(where, self.on(suffix)))
            return found if len(found) >= count else None

        return wait_until(matching, timeout, f"{count} on {suffix}")

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._process.kill()
        self._process.wait()
