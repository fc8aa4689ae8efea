"""`bladewatch demo`: a simulated turbine, a broker and the collector, all on loopback."""

import argparse
import importlib.util
import math
import tempfile
import time
from contextlib import closing
from pathlib import Path

from agent.demo.operator import Operator
from agent.demo.site import Site
from agent.errors import UsageError
from agent.signals import StopRequest


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seconds", type=float, default=math.inf, metavar="N", help="stop after this long")
    parser.add_argument("--port", type=int, default=8080, help="the page's port, if it is free (default: %(default)s)")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    if not args.seconds > 0 or not 0 <= args.port <= 65535:
        raise UsageError("--seconds must be above 0, and --port from 0 to 65535")
    if not all(map(importlib.util.find_spec, ("iotcore", "fastapi", "uvicorn"))):
        raise ModuleNotFoundError(name="iotcore")  # the extra that brings it brings all three
    stop = StopRequest()
    with (
        tempfile.TemporaryDirectory(prefix="bladewatch-demo-") as folder,
        closing(Site(Path(folder), args.port)) as site,
    ):
        site.start_servers()
        print("Everything here is simulated, and the nacelle's time runs fast. Ctrl-C stops it.")
        print(f"Page:   http://127.0.0.1:{site.page_port}/")
        print(f"Broker: mqtt://127.0.0.1:{site.broker_port} (MQTT 5)\n", flush=True)
        with closing(Operator(site.broker_port)) as operator:
            site.start_units()
            end = time.monotonic() + args.seconds
            while not stop and time.monotonic() < end:
                site.check_alive()
                for line in operator.step():
                    print(line, flush=True)
    return 0
