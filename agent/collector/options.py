"""Command-line options for reaching the broker, and secrets, which never come from the command line."""

import argparse
import os
from pathlib import Path
from urllib.parse import unquote, urlsplit

from pydantic import ValidationError

from agent.errors import UsageError
from agent.settings.unit import MqttSettings

BROKER_PASSWORD_VARIABLE = "BLADEWATCH_BROKER_PASSWORD"
PAGE_PASSWORD_VARIABLE = "BLADEWATCH_PAGE_PASSWORD"
_KEEPALIVE_S = 15
_BROKER_FORM = "write mqtt://HOST:PORT or, for TLS, mqtts://HOST:PORT"


def add_broker_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("broker")
    group.add_argument("--broker", required=True, metavar="URL", help="mqtt://[USER@]HOST[:PORT], or mqtts:// for TLS")
    files = {
        "--broker-password-file": f"holds USER's password (or set {BROKER_PASSWORD_VARIABLE})",
        "--broker-ca-file": "the authority that signed the broker's certificate (default: the system's)",
        "--broker-cert-file": "a client certificate, if the broker asks for one",
        "--broker-key-file": "the client certificate's key",
    }
    for option, summary in files.items():
        group.add_argument(option, type=Path, metavar="FILE", help=summary)


def broker_settings(args: argparse.Namespace) -> MqttSettings:
    """No message quotes the address, in case a password was typed into it."""
    try:
        url = urlsplit(args.broker if "://" in args.broker else f"mqtt://{args.broker}")
        port = url.port
    except ValueError:
        raise UsageError(f"--broker: the host or port cannot be read; {_BROKER_FORM}") from None
    if url.password is not None:
        raise UsageError(
            f"--broker: others could read a password here; use --broker-password-file or {BROKER_PASSWORD_VARIABLE}"
        )
    if url.scheme not in ("mqtt", "mqtts") or not url.hostname or url.path.strip("/") or url.query or url.fragment:
        raise UsageError(f"--broker: not a broker's address; {_BROKER_FORM}")
    if url.scheme == "mqtt" and (args.broker_ca_file or args.broker_cert_file):
        raise UsageError("--broker: certificates are for TLS; start the address with mqtts://")
    if args.broker_password_file and not url.username:
        raise UsageError("--broker: a password needs a user; write mqtts://USER@HOST:PORT")
    try:
        return MqttSettings.model_validate(
            {
                "host": url.hostname,
                "port": port,
                "username": unquote(url.username) if url.username else None,
                "password": read_secret(args.broker_password_file, BROKER_PASSWORD_VARIABLE) if url.username else None,
                "tls": url.scheme == "mqtts",
                "ca_file": args.broker_ca_file,
                "cert_file": args.broker_cert_file,
                "key_file": args.broker_key_file,
                "keepalive_s": _KEEPALIVE_S,
            }
        )
    except ValidationError as error:
        problem = error.errors()[0]
        reason = f"the {problem['loc'][0]} is not valid; {_BROKER_FORM}" if problem["loc"] else problem["msg"]
        raise UsageError(f"--broker: {reason.removeprefix('Value error, ')}") from None


def read_secret(file: Path | None, variable: str) -> str | None:
    """The one line in the file or, with no file, the environment variable."""
    if file is None:
        return os.environ.get(variable) or None
    content = file.read_bytes()
    try:
        secret = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig").strip()
    except UnicodeError:
        raise UsageError(f"{file}: not UTF-8 text; save it as UTF-8") from None
    if not secret or not secret.isprintable():
        raise UsageError(f"{file}: should hold the secret on one line, and nothing else")
    return secret
