"""A real Mosquitto on loopback."""

import getpass
import subprocess

from tests.support.system import find_program, free_port, is_listening, wait_until


class Mosquitto:
    def __init__(self, folder, config="allow_anonymous true"):
        folder.mkdir(parents=True, exist_ok=True)
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.log = folder / "mosquitto.log"
        self.config = folder / "mosquitto.conf"
        # Started as root, Mosquitto would become a user who cannot read the test's files.
        self.config.write_text(f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{config}\n")
        self.process = None

    def start(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen([find_program("mosquitto"), "-c", self.config], stdout=log, stderr=log)
        wait_until(lambda: self.process.poll() is not None or is_listening(self.port), what="Mosquitto")
        assert self.process.poll() is None, self.log.read_text()
        return self

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()
