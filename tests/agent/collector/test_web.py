import asyncio

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from agent.collector.web import Context, create_app
from agent.settings.unit import MqttSettings
from tests.support.system import free_port

RETIRE = {"action": "retire", "site": "north", "turbine": "t01", "unit": "blade1"}


def client(bench, password=None):
    context = Context(bench.path, MqttSettings(host="127.0.0.1", port=free_port()), bench.health, bench.clock)
    app = httpx.ASGITransport(create_app(context, password))

    async def answer(request):
        response = await app.handle_async_request(request)
        body = b"".join([chunk async for chunk in response.aiter_raw()])
        return httpx.Response(response.status_code, headers=response.headers, content=body)

    transport = httpx.MockTransport(lambda request: asyncio.run(answer(request)))
    return httpx.Client(transport=transport, base_url="http://127.0.0.1:8080")


def test_following_the_pages_gives_each_event_once_even_one_that_came_late(bench):
    unit, http = bench.speaker(), client(bench)
    late, *rest = (unit.event("impact", id=str(n), at=10 * n) for n in range(8))
    bench.take(*rest)
    seen, page = [], {"next": 0, "more": True}
    while page["more"]:
        page = http.get("/api/v1/events", params={"after": page["next"], "limit": 3}).json()
        seen += [item["event"]["id"] for item in page["items"]]
    bench.take(late)
    seen += [item["event"]["id"] for item in http.get(f"/api/v1/events?after={page['next']}").json()["items"]]
    assert "".join(seen) == "12345670"
    assert [item["id"] for item in http.get("/api/v1/incidents?after=6").json()["items"]] == [7, 8]
    assert len(http.get("/api/v1/events.csv?since=1970-01-01T00:01:00Z").text.splitlines()) == 3


def test_the_deepest_and_largest_values_that_are_stored_can_be_served(bench):
    event = bench.speaker().event("impact", {"peak_g": "HUGE", "deep": "DEEP"})
    payload = event.payload.replace(b'"HUGE"', b"1e999").replace(b'"DEEP"', b"[" * 197 + b"9" * 400 + b"]" * 197)
    bench.take(bench.speaker().raw("event/impact", payload))
    http = client(bench)
    assert http.get("/api/v1/events").json()["items"][0]["event"]["data"]["peak_g"] is None
    for path in ("fleet", "incidents/1", "events.csv", "events/1/evidence", "openapi.json"):
        assert http.get(f"/api/v1/{path}").status_code == 200


@pytest.mark.parametrize(
    ("path", "status"),
    [("incidents/9", 404), ("turbine?site=a&name=b", 404), (f"incidents/{10**30}", 422), ("events?limit=1001", 422)],
)
def test_bad_requests_are_refused(bench, path, status):
    assert client(bench).get(f"/api/v1/{path}").status_code == status


def test_metrics_parse_whatever_a_unit_is_called(bench):
    unit = bench.speaker('a"b\\c')
    bench.take(unit.alarm("scada"), unit.status(last_sequence=4, first_sequence=3), unit.raw("status", b"{"))
    families = text_string_to_metric_families(client(bench).get("/metrics").text)
    samples = {
        (sample.name, *sorted(sample.labels.values())): sample.value for family in families for sample in family.samples
    }
    assert samples["bladewatch_alarm_raised", 'a"b\\c', "north", "scada", "t01"] == 1
    assert samples["bladewatch_units", "online"] == 1
    totals = [
        samples[(f"bladewatch_{name}",)]
        for name in ("events_total", "set_aside_total", "events_lost", "events_missing")
    ]
    assert totals == [1, 1, 1, 2]


@pytest.mark.parametrize("path", ["/", "/app.js", "/metrics", "/api/v1/fleet", "/api/v1/events.csv"])
def test_the_password_guards_every_route(bench, path):
    http = client(bench, "süß:1")
    assert http.get(path).status_code == 401
    assert http.get(path, auth=("any", "wrong")).status_code == 401
    assert http.get(path, headers={"Authorization": "Basic ?="}).status_code == 401
    assert http.get(path, auth=("any", "süß:1")).status_code == 200
    assert http.get(path, headers={"Authorization": "Bearer süß:1".encode()}).status_code == 200


def test_without_a_password_only_loopback_names_are_answered(bench):
    http = client(bench)
    assert http.get("/api/v1/fleet", headers={"Host": "other.example:8080"}).status_code == 403
    assert http.get("/api/v1/fleet", headers={"Host": "[::1]:8080"}).status_code == 200


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://127.0.0.1:9090"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Content-Type": "text/plain"}, 415),
        ({"Origin": "http://127.0.0.1:8080"}, 200),
        ({}, 200),
    ],
)
def test_only_the_page_itself_or_a_program_may_act(bench, headers, status):
    bench.take(bench.speaker().status("offline"))
    assert client(bench).post("/api/v1/actions", json=RETIRE, headers=headers).status_code == status
    assert (bench.fleet()["turbines"] == []) == (status == 200)


def test_a_command_that_could_not_be_sent_says_so_and_leaves_no_note(bench):
    bench.take(bench.speaker().status())
    answer = client(bench).post("/api/v1/actions", json=RETIRE | {"action": "lightning_seen"})
    assert (answer.status_code, "Connection refused" in answer.json()["detail"]) == (409, True)
    assert bench.turbine()["timeline"] == []
