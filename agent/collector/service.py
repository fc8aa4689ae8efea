"""Runs the collector: the receiver, the page and the webhook, each on a thread, until a signal comes."""

import logging
import socket
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

import uvicorn

from agent.collector.access import is_loopback
from agent.collector.database import create_or_open, open_existing, sole_collector
from agent.collector.health import Health
from agent.collector.receiver import Receiver
from agent.collector.store import Store
from agent.collector.web import Context, create_app
from agent.collector.webhook import Endpoint, Webhook
from agent.errors import UsageError
from agent.notify import notify
from agent.settings.unit import MqttSettings
from agent.signals import StopRequest
from drivers.clock import Clock

log = logging.getLogger(__name__)

_LOOK_EVERY_S = 0.25
_STALLED_S = 60.0
_STOP_WAIT_S = 3


@dataclass(frozen=True, kw_only=True)
class PageSettings:
    host: str
    port: int
    password: str | None
    cert_file: Path | None
    key_file: Path | None


def serve(
    path: Path, broker: MqttSettings, page: PageSettings, endpoint: Endpoint | None, signalled: StopRequest
) -> int:
    """Returns the exit code: 0 after a signal, 1 if a worker has died."""
    health, clock, stop = Health(), Clock(), threading.Event()
    server = _web_server(Context(path, broker, health, clock), page)
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(page))
        db = create_or_open(path)
        stack.enter_context(sole_collector(path))
        receiver = Receiver(broker, db, Store(db, webhook=endpoint is not None), health, clock)

        def receive() -> None:
            with closing(db):
                receiver.run(stop)

        def call(endpoint: Endpoint) -> None:
            with closing(open_existing(path, writable=True)) as queue:
                Webhook(endpoint, queue, health, clock).run(stop)

        workers = [_start(receive), _start(lambda: server.run([listener]))]
        if endpoint:
            workers.append(_start(lambda: call(endpoint)))
        print(f"Page: {_address(page, listener)}", flush=True)
        notify("READY=1")
        while not signalled and all(worker.is_alive() for worker in workers):
            if clock.monotonic() - receiver.progress_at < _STALLED_S:
                notify("WATCHDOG=1")
            clock.sleep(_LOOK_EVERY_S)
        notify("STOPPING=1")
        stop.set()
        server.should_exit = True
        # A worker held up by a peer is left behind; whatever it had not committed comes again.
        for worker in workers:
            worker.join(_STOP_WAIT_S)
    return 0 if signalled else 1


def _start(work: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    return thread


def _listen(page: PageSettings) -> socket.socket:
    try:
        listener = socket.create_server(
            (page.host, page.port), family=socket.AF_INET6 if ":" in page.host else socket.AF_INET
        )
    except OSError as error:
        raise UsageError(f"--listen {page.host}:{page.port}: {error.strerror}; give another address") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if not is_loopback(page.host) and page.cert_file is None:
        log.warning("the page's password will cross the network unencrypted; give --page-cert-file")
    return listener


def _web_server(context: Context, page: PageSettings) -> uvicorn.Server:
    config = uvicorn.Config(
        create_app(context, page.password),
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        server_header=False,
        timeout_graceful_shutdown=_STOP_WAIT_S - 1,
        ssl_certfile=page.cert_file,
        ssl_keyfile=page.key_file,
    )
    try:
        config.load()
    except OSError as error:
        raise UsageError(
            f"{page.cert_file}: cannot serve TLS ({error.strerror}); give a PEM certificate and its key"
        ) from None
    return uvicorn.Server(config)


def _address(page: PageSettings, listener: socket.socket) -> str:
    host = f"[{page.host}]" if ":" in page.host else page.host
    return f"{'https' if page.cert_file else 'http'}://{host}:{listener.getsockname()[1]}/"
