import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from agent.collector.database import counters
from agent.collector.webhook import SETTLE_S, Endpoint, Webhook
from agent.errors import UsageError
from tests.support.fleet import Bench, CollectorProcess, Speaker, publish


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        status = self.server.answers.pop(0) if self.server.answers else 204
        self.server.calls.append((status, body))
        self.send_response(status)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.answers, server.calls = [], []
        server.url = f"http://127.0.0.1:{server.server_port}/hook?token=hush"
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        yield server
        server.shutdown()


@pytest.fixture
def bench(tmp_path, server):
    bench = Bench(tmp_path, webhook=True)
    bench.webhook = Webhook(Endpoint(server.url), bench.db, bench.health, bench.clock)
    yield bench
    bench.db.close()


def test_alarms_go_in_order_with_growing_waits_and_an_outdated_one_does_not_go(bench, server):
    unit = bench.speaker()
    outdated = unit.alarm("scada", "cleared")
    bench.take(unit.alarm("scada", message="<!all> 12 % lost"), unit.alarm("scada", "cleared"), outdated, unit.event())
    server.answers = [500, 302, 429]
    assert [bench.webhook.step() for _ in range(3)] == [1, 2, 4]
    assert bench.health.webhook_problem == "it answered 429"
    for _ in range(3):
        bench.webhook.step()
    assert [body["text"] for status, body in server.calls if status == 204] == [
        "north/t01/blade1: Alarm scada raised. ‹!all› 12 % lost",
        "north/t01/blade1: Alarm scada cleared.",
    ]
    assert bench.health.webhook_problem == ""


def test_a_replaced_cards_late_alarm_does_not_go(bench):
    old, new = bench.speaker(), bench.speaker(outbox="card-b")
    late = old.alarm("scada")
    bench.take(old.status(), new.status(), late)
    assert bench.fleet()["collector"]["webhook_waiting"] == 0


def test_an_incident_goes_once_its_blades_have_spoken_and_again_when_lightning_is_linked(bench, server):
    for name in ("blade1", "blade2", "blade3"):
        bench.take(bench.speaker(name).event("impact"))
        bench.webhook.step()
    for later in ([], [], [bench.speaker("nacelle").event("lightning")]):
        bench.take(*later)
        bench.clock.sleep(SETTLE_S)
        bench.webhook.step()
    sent = [body["incident"] for _, body in server.calls]
    assert [(each["id"], len(each["impacts"]), bool(each["lightning"])) for each in sent] == [
        (1, 3, False),
        (1, 3, True),
    ]


def test_a_message_that_is_always_refused_gives_way(bench, server):
    unit = bench.speaker()
    bench.take(unit.alarm("scada"), unit.alarm("storage"))
    server.answers = [400] * 3
    for _ in range(4):
        bench.webhook.step()
    assert server.calls[-1][1]["alarm"]["type"] == "bladewatch.storage"
    assert (counters(bench.db)["webhook_dropped"], counters(bench.db)["webhook_sent"]) == (1, 1)


@pytest.mark.parametrize("url", ["file:///hush", "hush", "http://127.0.0.1:hush/", "http://127.0.0.1/hush hush"])
def test_a_bad_address_is_refused_without_being_quoted(url):
    with pytest.raises(UsageError) as refusal:
        Endpoint(url)
    assert "hush" not in str(refusal.value)


def test_a_call_survives_a_kill(tmp_path, broker, server):
    server.answers = [503] * 1000
    with CollectorProcess(tmp_path, broker.url, "--webhook", server.url) as collector:
        collector.wait_for(receiving=True)
        publish(broker.port, Speaker().alarm("scada"))
        collector.wait_for(webhook_problem="it answered 503").kill()
        server.answers = []
        collector.start().wait_for(webhook_sent=1, webhook_waiting=0)
        assert server.calls[-1][1]["alarm"]["data"]["state"] == "raised"
        assert "hush" not in collector.log.read_text()
