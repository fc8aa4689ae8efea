"""Who may use the page: where it listens, its password, and requests that other sites make a browser send."""

import base64
import hmac
import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from agent.collector.options import PAGE_PASSWORD_VARIABLE
from agent.errors import UsageError

MAX_BODY_BYTES = 8192
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def listen_address(listen: str, *, has_password: bool) -> tuple[str, int]:
    """The host and port of `HOST:PORT`. A bare port means loopback."""
    host, _, port = listen.rpartition(":")
    host = host.strip("[]") or "127.0.0.1"
    if not (port.isascii() and port.isdigit() and len(port) <= 5 and int(port) <= 65535):
        raise UsageError(f"--listen {listen}: write HOST:PORT, such as 127.0.0.1:8080")
    if not is_loopback(host) and not has_password:
        raise UsageError(
            f"--listen {listen}: beyond loopback the page needs a password; "
            f"give --page-password-file or set {PAGE_PASSWORD_VARIABLE}"
        )
    return host, int(port)


class Guard:
    """Middleware in front of every route."""

    def __init__(self, app: ASGIApp, password: str | None) -> None:
        self._app = app
        self._password = password.encode(errors="surrogateescape") if password else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        headers = Headers(scope=scope)
        refusal = self._check_reader(headers)
        if refusal is None and scope["method"] not in ("GET", "HEAD"):
            refusal = _check_writer(headers)
        await (refusal or self._app)(scope, receive, send_with_headers)

    def _check_reader(self, headers: Headers) -> Response | None:
        if self._password is None:
            # Another site can point a name of its own at 127.0.0.1 and read the answers.
            if not is_loopback(_host_name(headers.get("host", ""))):
                return _refuse(403, "without a password the page answers only as localhost or 127.0.0.1")
        elif not hmac.compare_digest(_offered_password(headers), self._password):
            challenge = {"WWW-Authenticate": 'Basic realm="bladewatch", charset="UTF-8"'}
            return JSONResponse({"detail": "give the page's password, with any user name"}, 401, challenge)
        return None


def _check_writer(headers: Headers) -> Response | None:
    """A browser lets another site post JSON only with the server's consent, which is never given."""
    if "sec-fetch-site" in headers:
        foreign = headers["sec-fetch-site"] != "same-origin"
    else:
        foreign = "origin" in headers and headers["origin"].partition("://")[2] != headers.get("host")
    if foreign:
        return _refuse(403, "requests from other sites are refused")
    if headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        return _refuse(415, "send Content-Type: application/json")
    length = headers.get("content-length", "")
    if "transfer-encoding" in headers or not length.isdecimal() or int(length) > MAX_BODY_BYTES:
        return _refuse(413, f"send a Content-Length of at most {MAX_BODY_BYTES}")
    return None


def _host_name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _offered_password(headers: Headers) -> bytes:
    scheme, _, value = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return value.encode("latin-1")
    try:
        return base64.b64decode(value).partition(b":")[2]
    except ValueError:
        return b""


def _refuse(status: int, reason: str) -> Response:
    return JSONResponse({"detail": reason}, status)
