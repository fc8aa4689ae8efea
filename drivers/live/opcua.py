"""Reads tags from an OPC UA server. A value whose quality is not good is missing."""

import contextlib
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from asyncua import Client, ua
from asyncua.crypto import security_policies
from asyncua.sync import ThreadLoop

from drivers.errors import InputError
from drivers.live.tags import Tag

_POLICIES: dict[str, type[security_policies.SecurityPolicy]] = {
    "Basic256Sha256": security_policies.SecurityPolicyBasic256Sha256,
    "Aes128Sha256RsaOaep": security_policies.SecurityPolicyAes128Sha256RsaOaep,
    "Aes256Sha256RsaPss": security_policies.SecurityPolicyAes256Sha256RsaPss,
}
_SESSION_TIMEOUT_MS = 60_000
_LOGIN_WORDS = ("UserAccess", "Identity")
_TRUST_WORDS = ("Certificate", "Security")

# The library logs every failed attempt; the source's health says it once.
logging.getLogger("asyncua").setLevel(logging.CRITICAL)


@dataclass(frozen=True, kw_only=True)
class OpcuaTag(Tag):
    node: str


@dataclass(frozen=True, kw_only=True)
class Encryption:
    """The unit's certificate and key, and the one server certificate that it trusts."""

    policy: str
    cert_file: Path
    key_file: Path
    server_cert_file: Path
    application_uri: str


@dataclass(frozen=True)
class Login:
    username: str
    password: str = field(repr=False)


class OpcuaServer:
    range_hint = "check its node, scale and unit"

    def __init__(
        self,
        url: str,
        tags: Sequence[OpcuaTag],
        *,
        timeout_s: float,
        login: Login | None = None,
        encryption: Encryption | None = None,
    ) -> None:
        self.place = f"OPC UA server {url}"
        self.tags = tags
        self._url, self._timeout_s, self._login, self._encryption = url, timeout_s, login, encryption
        self._nodes = [_node_id(tag) for tag in tags]
        self._client: Client | None = None
        # The session's keep-alive must go on between polls, so the library's loop has a thread of its own.
        self._loop = ThreadLoop(timeout=None)
        self._loop.daemon = True
        self._loop.start()

    def poll(self) -> dict[str, float | str]:
        try:
            values = self._loop.post(self._read())
            return {tag.name: _reading(tag, value) for tag, value in zip(self.tags, values, strict=True)}
        except Exception as error:  # the library lets errors of sockets, codecs and ciphers through as they are
            self._loop.post(self._disconnect())
            raise InputError(_explain(error)) from None

    async def _read(self) -> list[ua.DataValue]:
        client = self._client or await self._connect()
        # read_values would hide the quality.
        return await client.read_attributes([client.get_node(node) for node in self._nodes])

    async def _connect(self) -> Client:
        client = Client(self._url, timeout=self._timeout_s, watchdog_intervall=self._timeout_s)
        client.session_timeout = _SESSION_TIMEOUT_MS
        if self._login:
            client.set_user(self._login.username)
            client.set_password(self._login.password)
        if secure := self._encryption:
            client.application_uri = secure.application_uri
            await client.set_security(
                _POLICIES[secure.policy],
                secure.cert_file,
                secure.key_file,
                server_certificate=str(secure.server_cert_file),
            )
        await client.connect()
        self._client = client
        return client

    async def _disconnect(self) -> None:
        client, self._client = self._client, None
        if client:
            with contextlib.suppress(Exception):
                await client.disconnect()

    def close(self) -> None:
        self._loop.post(self._disconnect())
        self._loop.stop()


def _node_id(tag: OpcuaTag) -> ua.NodeId:
    try:
        return ua.NodeId.from_string(tag.node)
    except ua.UaError:
        raise InputError(f"OPC UA tag {tag.name}: {tag.node!r} is not a node id; write it as ns=2;s=Name") from None


def _reading(tag: OpcuaTag, value: ua.DataValue) -> float | str:
    if value.StatusCode is not None and not value.StatusCode.is_good():
        return f"the server marks {tag.node} as {value.StatusCode.name}"
    number = value.Value.Value if value.Value is not None else None
    return float(number) if isinstance(number, int | float) else f"{tag.node} does not hold a number"


def _explain(error: Exception) -> str:
    kind = type(error).__name__
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if any(word in kind for word in _LOGIN_WORDS):
        return f"the login was refused ({kind}); check username and password"
    if any(word in kind for word in _TRUST_WORDS) or "endpoint" in str(error).lower():
        return (
            f"no secure session ({kind}); check the security policy, and that each side trusts the other's certificate"
        )
    return f"no connection ({kind}); check the url, the cable, the server and its security settings"
