"""The fleet and the collector in Prometheus's text format."""

import sqlite3
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from agent.collector.condition import CONCERN_LEVELS, STATES, Unit, load_units
from agent.collector.fields import Json
from agent.collector.fleet import collector_view
from agent.collector.health import Health

_COUNTERS = {
    "events": "Events and alarms stored.",
    "repeats": "Events that came again and were dropped.",
    "set_aside": "Messages set aside as malformed or oversized.",
    "webhook_sent": "Webhook calls that were taken.",
    "webhook_dropped": "Webhook calls that were given up.",
}
_UNIT_LABELS = ["site", "turbine", "unit"]


def metrics_text(db: sqlite3.Connection, health: Health, now: float) -> bytes:
    return generate_latest(_Scrape(collector_view(db, health, now), load_units(db, health, now)))


@dataclass
class _Scrape:
    collector: Json
    units: list[Unit]

    def collect(self) -> Iterator[Metric]:
        for name, summary in _COUNTERS.items():
            yield CounterMetricFamily(f"bladewatch_{name}", summary, self.collector[name])
        for name, summary, value in (
            ("receiving", "1 while messages are being received and stored.", self.collector["receiving"]),
            ("webhook_waiting", "Webhook calls still to make.", self.collector["webhook_waiting"]),
            ("events_missing", "Events that are being asked for.", sum(unit.shortfall.missing for unit in self.units)),
            ("events_lost", "Events that their unit no longer holds.", sum(unit.shortfall.lost for unit in self.units)),
        ):
            yield GaugeMetricFamily(f"bladewatch_{name}", summary, value)
        states = Counter(unit.state for unit in self.units)
        levels = Counter(concern.level for unit in self.units for concern in unit.concerns)
        yield _tally("units", "Units in each state.", "state", {state: states[state] for state in STATES})
        yield _tally(
            "attention", "Things that need attention.", "level", {level: levels[level] for level in CONCERN_LEVELS}
        )
        yield from self._per_unit()

    def _per_unit(self) -> Iterator[Metric]:
        online = GaugeMetricFamily("bladewatch_unit_online", "1 while the unit is reporting.", labels=_UNIT_LABELS)
        raised = GaugeMetricFamily(
            "bladewatch_alarm_raised", "1 while raised, 0 once cleared.", labels=[*_UNIT_LABELS, "kind"]
        )
        for unit in self.units:
            labels = [unit.row["site"], unit.row["turbine"], unit.row["name"]]
            online.add_metric(labels, unit.state == "online")
            for kind, alarm in unit.alarms.items():
                raised.add_metric([*labels, kind], alarm.raised)
        yield from (online, raised)


def _tally(name: str, summary: str, label: str, counts: dict[str, int]) -> Metric:
    family = GaugeMetricFamily(f"bladewatch_{name}", summary, labels=[label])
    for key, value in counts.items():
        family.add_metric([key], value)
    return family
