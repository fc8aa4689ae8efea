import json
import os
import re
import signal
import subprocess
from urllib.request import ProxyHandler, build_opener

import psutil

from tests.support.system import BLADEWATCH, wait_until

STORY = [
    r"blade\d +impact",
    r"clear restart +Released: no damage",
    r"ALARM scada",
    r"ALARM restart .*inspect",
    r"ALARM flap/2",
]


def test_the_demo_tells_its_story_shows_the_flap_fault_on_the_page_and_ends_on_ctrl_c(tmp_path):
    printed = tmp_path / "printed"
    with printed.open("w") as output:
        demo = subprocess.Popen([*BLADEWATCH, "demo", "--port", "0"], stdout=output, stderr=output, process_group=0)
    try:
        wait_until(lambda: demo.poll() is not None or all(re.search(line, printed.read_text()) for line in STORY), 150)
        assert demo.poll() is None, printed.read_text()
        page = re.search(r"http://127.0.0.1:\d+/", printed.read_text())[0]
        fetch = build_opener(ProxyHandler({})).open
        wait_until(lambda: "Flap fault on blade 2" in json.dumps(json.load(fetch(f"{page}api/v1/fleet"))))
        children = psutil.Process(demo.pid).children(recursive=True)
        assert {link.laddr.ip for child in children for link in child.net_connections()} == {"127.0.0.1"}
        os.killpg(demo.pid, signal.SIGINT)
        assert demo.wait(60) == 0
    finally:
        demo.kill()
    assert not any(child.is_running() for child in children)
    assert "Traceback" not in printed.read_text()
