"""The page in headless Chromium, served by a real collector behind a real broker."""

import json
import math
import time

import pytest
from playwright.sync_api import expect, sync_playwright

from agent.settings.unit import MqttSettings
from agent.wire.connection import Connection
from tests.support.fleet import CollectorProcess, Speaker, publish
from tests.support.system import require_program, wait_until

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
MARKUP = "<img src=x onerror=alert(1)>\"'&?%"
RING = [0.0] * 50 + [round(math.exp(-n / 44) * math.sin(n / 2), 4) for n in range(250)]
PHONE = {"width": 360, "height": 700}

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=require_program("chromium"), args=QUIET)


@pytest.fixture
def collector(tmp_path, broker):
    with CollectorProcess(tmp_path, broker.url) as collector:
        yield collector.wait_for(receiving=True)


@pytest.fixture
def page(browser, collector):
    """A phone's browser. The test fails on a script error, a pop-up, or a request to anywhere else."""
    page, mishaps = browser.new_page(viewport=PHONE), []
    page.on("pageerror", mishaps.append)
    page.on("dialog", mishaps.append)
    page.on("request", lambda request: request.url.startswith(collector.url) or mishaps.append(request.url))
    yield page
    page.close()
    assert mishaps == []


def check_layout(page):
    assert page.locator("main img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert not any(word in page.locator("main").inner_html() for word in ("NaN", "undefined", "[object"))


def test_an_operator_goes_from_the_fleet_to_a_turbine_to_an_incident(page, collector, broker):
    page.goto(collector.url)
    expect(page.locator("h1")).to_have_text("No unit has reported yet")
    nacelle, now = Speaker("nacelle"), time.time()
    scores = [
        {"monitor": "scada", "time": f"2026-03-01T10:{n}0:00Z", "score": n or None, "threshold": 3} for n in range(6)
    ]
    waveform = {"rate_hz": 1000, "onset_index": 50, "channels": {"x": RING, "mic": RING}}
    publish(
        broker.port,
        Speaker(turbine="t02").status(sensors={"microphone": {"state": "failed"}}),
        nacelle.event("lightning", at=now),
        nacelle.event("flap", {"blade": 1, "state": "AF_On", "confidence": 0.9}),
        nacelle.event("flap", {"blade": 2, "state": "AF_On_Fault", "confidence": 0.97}),
        nacelle.alarm("flap/2"),
        nacelle.alarm("restart", phase="stop_advised"),
        nacelle.status(simulated=True),
        *(nacelle.raw("telemetry", score) for score in scores),
        *(Speaker(f"blade{n}").event("impact", {"peak_g": n**2, "waveform": waveform}, at=now) for n in (1, 2, 3)),
    )
    expect(page.locator(".concern strong")).to_have_text(
        ["Stop advised", "Flap fault on blade 2", "Sensor microphone: failed"]
    )
    expect(page.locator(".concern .tag")).to_have_text(["simulated"] * 2)
    check_layout(page)

    page.get_by_role("button", name="Alarms").click()
    expect(page.locator(".concern")).to_have_count(1)
    page.get_by_text("Flap fault on blade 2").click()
    expect(page.locator("#flaps .pill")).to_have_text(["No fault", "Fault"])
    expect(page.locator("#restart [aria-current]")).to_have_text("Stop advised")
    expect(page.locator("#scada figcaption")).to_contain_text("score 5, threshold 3")
    assert page.locator("#scada path.score").get_attribute("d").count("L") == 4
    check_layout(page)

    page.get_by_text("most likely on blade3, with lightning").click()
    expect(page.locator(".blade h2")).to_have_text(["blade3", "blade2", "blade1"])
    for kind in (".waveform path", ".scalogram image", ".tmi path"):
        expect(page.locator(kind)).to_have_count(3)
    page.get_by_role("button", name="Microphone").click()
    expect(page.locator(".waveform figcaption").first).to_contain_text("Waveform, V")
    check_layout(page)


def test_markup_and_wrong_types_stay_text_in_every_view(page, collector, broker):
    unit = Speaker(MARKUP, MARKUP, MARKUP)
    waveform = {"rate_hz": 1000, "channels": {MARKUP: RING, "x": MARKUP}}
    publish(
        broker.port,
        unit.alarm(MARKUP, message=MARKUP * 12),
        unit.alarm("restart", phase="constructor", message={"a": 1}),
        unit.event("flap", {"blade": 1, "state": MARKUP, "confidence": "high"}),
        unit.event("impact", {"peak_g": [], "clip": MARKUP, "channels": [MARKUP, 1], "waveform": waveform}),
        unit.status(sensors={MARKUP: {"state": MARKUP, "detail": MARKUP, MARKUP: MARKUP}, "x": 4}, models=[1]),
        unit.raw("telemetry", {"monitor": "scada", "score": MARKUP, "state": MARKUP}),
        unit.raw("event/x", MARKUP.encode()),
    )
    collector.wait_for(set_aside=1)
    page.goto(collector.url)
    for link, shown in (
        (None, ".concern .where"),
        ("a.tile", ".unit strong"),
        ("a.entry", ".blade h2"),
        ("footer a", "pre"),
    ):
        if link:
            page.locator(link).click()
        expect(page.locator(shown).first).to_contain_text(MARKUP)
        check_layout(page)


def test_losing_the_collector_or_the_broker_never_reads_as_healthy(page, collector, broker):
    publish(broker.port, Speaker().status(interval_s=3600))
    page.goto(collector.url)
    for lose, warning in ((collector.kill, "cannot be reached"), (broker.kill, "no link to the broker")):
        expect(page.locator("h1")).to_have_text("All is well")
        lose()
        expect(page.locator("#banner")).to_contain_text(warning)
        expect(page.locator("h1")).to_have_text("The fleet's state is unknown")
        expect(page.locator(".ok")).to_have_count(0)
        if lose == collector.kill:
            collector.start()


def test_a_command_is_sent_only_after_it_is_confirmed(page, collector, broker):
    heard = []
    unit = Speaker("nacelle")
    listener = Connection(MqttSettings(host="127.0.0.1", port=broker.port), "unit", on_message=heard.append)
    listener.subscribe(unit.id.topic("command"))
    publish(broker.port, unit.status(monitors={"scada": {"state": "running"}}), retain=True)
    page.goto(f"{collector.url}/#/turbine?site=north&name=t01")
    page.get_by_role("button", name="Inspection done").click()
    page.get_by_role("button", name="Cancel").click()
    page.get_by_role("button", name="Lightning seen").click()
    page.get_by_label("Note").fill("from the road")
    page.get_by_role("button", name="Send").click()
    expect(page.locator("#confirm-outcome")).to_have_text("Sent to north/t01/nacelle.")
    expect(page.locator("#timeline")).to_contain_text("An operator sent “lightning seen”. from the road")
    wait_until(lambda: listener.exchange(0.05) or heard)
    assert [json.loads(message.payload)["command"] for message in heard] == ["lightning_seen"]
    listener.close()
