"""Ports, programs and waiting."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time

import pytest

BLADEWATCH = [sys.executable, "-m", "agent"]


def find_program(name):
    return shutil.which(name, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/usr/local/sbin"]))


def require_program(name):
    """The program's path. Its absence skips the test, except in CI, where it fails it."""
    path = find_program(name)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_until(condition, timeout=60, what=None):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what or condition}"
        time.sleep(0.02)
    return value


def bladewatch(*args, **options):
    """Run the command to its end in a new process."""
    return subprocess.run([*BLADEWATCH, *map(str, args)], capture_output=True, text=True, **options)


class Service:
    """A bladewatch command that runs until it is stopped, as a context manager that kills what is left."""

    def __init__(self, words, log, **options):
        self._command, self.log, self._options = [*BLADEWATCH, *words], log, options
        self.start()

    def start(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self._command, stdout=log, stderr=log, **self._options)
        return self

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(30)

    def kill(self):
        self.stop(signal.SIGKILL)

    def __enter__(self):
        return self

    def __exit__(self, failure, *details):
        self.kill()
        if failure:
            print(self.log.read_text()[-5000:])
