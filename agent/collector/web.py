"""The HTTP routes: the page's files, the JSON API, the downloads and the metrics."""

import codecs
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Query, Request
from fastapi import Path as InPath
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import JSONResponse, Response, StreamingResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import AwareDatetime, BaseModel, Field
from pydantic_core import from_json, to_json

from agent import __version__
from agent.collector import actions, incidents
from agent.collector.access import Guard
from agent.collector.database import open_existing, snapshot
from agent.collector.evidence import evidence
from agent.collector.export import Selection, event_page, export
from agent.collector.fields import MAX_SEQUENCE, Json, data_of
from agent.collector.fleet import collector_view, fleet_view
from agent.collector.health import Health
from agent.collector.metrics import metrics_text
from agent.collector.turbine import turbine_view
from agent.errors import UsageError
from agent.settings.unit import MqttSettings
from agent.wire.events import format_time
from agent.wire.topics import UnitId
from drivers.clock import Clock


@dataclass(frozen=True)
class Context:
    path: Path
    broker: MqttSettings
    health: Health
    clock: Clock


class Action(BaseModel):
    action: Literal["lightning_seen", "inspection_done", "dismiss_alarm", "retire"]
    site: str = Field(max_length=64)
    turbine: str = Field(max_length=64)
    unit: str = Field(max_length=64)
    kind: str = Field("", max_length=128)
    note: str = Field("", max_length=500)


async def _context(request: Request) -> Context:
    return request.app.state.context


async def _selection(
    site: str | None = None,
    turbine: str | None = None,
    unit: str | None = None,
    kind: str | None = None,
    since: AwareDatetime | None = None,
    until: AwareDatetime | None = None,
) -> Selection:
    start, end = (time.timestamp() if time else None for time in (since, until))
    return Selection(site=site, turbine=turbine, unit=unit, kind=kind, since=start, until=end)


Here = Annotated[Context, Depends(_context)]
Selected = Annotated[Selection, Depends(_selection)]
After = Annotated[int, Query(ge=0, le=MAX_SEQUENCE)]
Limit = Annotated[int, Query(ge=1, le=1000)]
RowId = Annotated[int, InPath(ge=1, le=MAX_SEQUENCE)]
api = APIRouter(prefix="/api/v1")


def create_app(context: Context, password: str | None) -> FastAPI:
    # FastAPI's own documentation pages load scripts from the internet.
    app = FastAPI(
        title="bladewatch", version=__version__, docs_url=None, redoc_url=None, openapi_url="/api/v1/openapi.json"
    )
    app.state.context = context
    app.include_router(api)
    app.get("/metrics")(metrics)
    app.mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True))
    app.add_exception_handler(sqlite3.Error, _unavailable)
    app.add_exception_handler(UsageError, _unavailable)
    app.add_middleware(GZipMiddleware, compresslevel=1)
    app.add_middleware(Guard, password=password)
    return app


@api.get("/fleet")
def fleet(
    here: Here,
    search: Annotated[str, Query(max_length=200)] = "",
    level: str = "",
    limit: Annotated[int, Query(ge=1)] = 100,
) -> Response:
    with snapshot(here.path) as db:
        return _json(fleet_view(db, here.health, here.clock.time(), search=search, level=level, limit=limit))


@api.get("/turbine")
def turbine(here: Here, site: str, name: str, limit: Limit = 50) -> Response:
    with snapshot(here.path) as db:
        return _json(turbine_view(db, here.health, here.clock.time(), site, name, limit))


@api.get("/events")
def events(here: Here, selection: Selected, after: After = 0, limit: Limit = 100) -> Response:
    with snapshot(here.path) as db:
        items = [
            {
                "id": row["id"],
                "received": format_time(row["received_at"]),
                "incident": row["incident_id"],
                "event": from_json(row["payload"]),
            }
            for row in event_page(db, selection, after, limit + 1)
        ]
    return _json(_paged(items, after, limit))


@api.get("/events.{form}")
def download(here: Here, selection: Selected, form: Literal["csv", "jsonl"]) -> Response:
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    start, media = (codecs.BOM_UTF8, "text/csv") if form == "csv" else (b"", "application/x-ndjson")
    headers = {"Content-Disposition": f'attachment; filename="bladewatch-events.{form}"'}
    return StreamingResponse(chain([start], export(here.path, selection, form)), media_type=media, headers=headers)


@api.get("/events/{event_id}/evidence")
def event_evidence(here: Here, event_id: RowId) -> Response:
    with snapshot(here.path) as db:
        row = db.execute("SELECT payload FROM events WHERE id = ?", (event_id,)).fetchone()
    return _json(row and evidence(data_of(row["payload"])))


@api.get("/incidents")
def incident_list(here: Here, after: After = 0, limit: Limit = 100) -> Response:
    with snapshot(here.path) as db:
        return _json(_paged(incidents.page(db, after, limit + 1), after, limit))


@api.get("/incidents/{incident_id}")
def incident(here: Here, incident_id: RowId) -> Response:
    with snapshot(here.path) as db:
        found = incidents.find(db, incident_id)
        return _json(found and {**found, "collector": collector_view(db, here.health, here.clock.time())})


@api.get("/set-aside")
def set_aside(here: Here, limit: Limit = 100) -> Response:
    with snapshot(here.path) as db:
        items = [
            {
                "received": format_time(row["received_at"]),
                **{key: row[key] for key in ("topic", "reason", "size")},
                "head": row["head"].decode(errors="replace"),
            }
            for row in db.execute("SELECT * FROM set_aside ORDER BY id DESC LIMIT ?", (limit,))
        ]
        return _json({"items": items, "collector": collector_view(db, here.health, here.clock.time())})


@api.post("/actions")
def act(here: Here, asked: Action) -> Response:
    with closing(open_existing(here.path, writable=True)) as db:
        try:
            desk = actions.Desk(
                db, UnitId(asked.site, asked.turbine, asked.unit), here.health, here.clock.time(), asked.note
            )
            if asked.action == "dismiss_alarm":
                outcome = desk.dismiss(asked.kind)
            elif asked.action == "retire":
                outcome = desk.retire()
            else:
                outcome = desk.command(here.broker, asked.action)
        except UsageError as error:
            raise HTTPException(409, str(error)) from None
    return _json({"message": outcome})


def metrics(here: Here) -> Response:
    with snapshot(here.path) as db:
        return Response(metrics_text(db, here.health, here.clock.time()), media_type=CONTENT_TYPE_LATEST)


def _paged(items: list[Json], after: int, limit: int) -> Json:
    shown = items[:limit]
    return {"items": shown, "next": shown[-1]["id"] if shown else after, "more": len(items) > limit}


def _json(content: Any) -> Response:
    if content is None:
        raise HTTPException(404, "The collector has no record of this.")
    return Response(to_json(content, inf_nan_mode="null"), media_type="application/json")


def _unavailable(_request: Request, error: Exception) -> Response:
    return JSONResponse({"detail": f"the database cannot be used: {error}"}, 503)
