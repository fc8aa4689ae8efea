"""Child processes that run this installation's code and never outlive their parent."""

import ctypes
import os
import runpy
import signal
import subprocess
import sys
from pathlib import Path
from typing import Any

_PR_SET_PDEATHSIG = 1
_PACKAGE_ROOT = Path(__file__).parents[1]


def start_child(module: str, *args: str, **options: Any) -> subprocess.Popen[bytes]:
    """`python -m module args`, in a process group of its own so that Ctrl-C is the parent's to pass on.

    The kernel ties the child to the calling thread, so call from one that lasts as long as the child should.
    """
    paths = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(_PACKAGE_ROOT)]))
    # -P keeps a folder called `drivers` in the working directory from shadowing ours.
    command = [sys.executable, "-P", "-m", __name__, str(os.getpid()), module, *args]
    environment = {**os.environ, "PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(command, env=environment, process_group=0, **options)


def _run_tied_to_parent() -> None:
    parent, module = int(sys.argv.pop(1)), sys.argv.pop(1)
    if prctl := getattr(ctypes.CDLL(None), "prctl", None):
        prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() == parent:
        runpy.run_module(module, run_name="__main__")


if __name__ == "__main__":
    _run_tied_to_parent()
