"""`impact scan`: a recording through the live detector."""

import logging
import sys
import time
import uuid
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from agent.impact.events import to_event
from agent.wire.events import Event, encode_event
from agent.wire.topics import UnitId
from drivers.errors import InputError
from drivers.recording import Recording
from firmware_models.impact import Finding, ImpactDetector

log = logging.getLogger(__name__)

_SOURCE = UnitId("local", "recording", "scan")
_PROGRESS_S = 5.0
_WARM_UP_S = 3.0
_MOSTLY = 0.9


class Scan:
    def __init__(self, recording: Recording, detector: ImpactDetector) -> None:
        self._recording = recording
        self._detector = detector
        self._outbox = uuid.uuid4().hex[:12]
        self._counts: Counter[str] = Counter()
        self._samples = 0
        self._start_time = recording.start_time or time.time()

    def run(self, *, as_json: bool, plot: Path | None) -> None:
        picture = None
        if plot:
            from agent.impact.plot import ScanPlot

            picture = ScanPlot(self._recording.name, self._recording.rate_hz, plot)
        for block, findings in self._findings():
            for finding in findings:
                self._print(finding, as_json)
            if picture:
                picture.add(block, findings)
        self._summarise()
        if picture:
            picture.save()

    def _findings(self) -> Iterator[tuple[np.ndarray, list[Finding]]]:
        shown = time.monotonic()
        for block in self._recording.blocks():
            self._samples += len(block)
            yield block, self._detector.feed(block)
            if time.monotonic() - shown > _PROGRESS_S and sys.stderr.isatty():
                shown = time.monotonic()
                print(f"{self._samples / self._recording.rate_hz:,.0f} s scanned", file=sys.stderr)
        yield np.empty((0, 4)), self._detector.flush()

    def _print(self, finding: Finding, as_json: bool) -> None:
        self._counts[finding.kind] += 1
        extra = {"offset_s": round(finding.offset_s, 3)}
        event = to_event(finding, self._start_time + finding.offset_s, simulated=True, extra=extra)
        print(self._line(event) if as_json else f"{finding.offset_s:10.3f} s  {event.data['message']}")

    def _line(self, event: Event) -> str:
        dated = self._recording.start_time is not None
        return encode_event(event, _SOURCE, self._outbox, self._counts.total(), dated).decode()

    def _summarise(self) -> None:
        """Finding nothing must not pass for a quiet blade where nothing could have been found."""
        name, seconds = self._recording.name, self._samples / self._recording.rate_hz
        watched = self._detector.watched_s()
        if not any(watched.values()):
            raise InputError(
                f"{name}: nothing could be watched in its {seconds:.1f} s; the detector needs {_WARM_UP_S:g} s of "
                "signal, neither missing nor constant, to learn the background; check --column, or record for longer"
            )
        channels = ", ".join(f"{channel} {watched_s:,.0f} s" for channel, watched_s in watched.items())
        log.info(
            "%s: %s s at %g Hz, watched on %s; %d impacts, %d reports of rain, %d of a knock",
            *(name, f"{seconds:,.1f}", self._recording.rate_hz, channels),
            *(self._counts[kind] for kind in ("impact", "episode", "knock")),
        )
        if max(watched.values()) < _MOSTLY * seconds - _WARM_UP_S:
            log.warning("%s: much of it is missing, constant or saturated; impacts there cannot be found", name)
