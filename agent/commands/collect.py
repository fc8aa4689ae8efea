"""`bladewatch collect`"""

import argparse
from pathlib import Path

from agent.collector.options import PAGE_PASSWORD_VARIABLE, add_broker_options, broker_settings, read_secret
from agent.errors import UsageError
from agent.signals import StopRequest

WEBHOOK_VARIABLE = "BLADEWATCH_WEBHOOK"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--db", type=Path, required=True, metavar="FILE", help="the database; created if absent")
    add_broker_options(parser)
    page = parser.add_argument_group("page")
    page.add_argument("--listen", default="127.0.0.1:8080", metavar="HOST:PORT", help="default: %(default)s")
    files = {
        "--page-password-file": f"holds the page's password (or set {PAGE_PASSWORD_VARIABLE}); needed beyond loopback",
        "--page-cert-file": "a certificate, to serve HTTPS",
        "--page-key-file": "the certificate's key",
    }
    for option, summary in files.items():
        page.add_argument(option, type=Path, metavar="FILE", help=summary)
    webhook = parser.add_argument_group("webhook").add_mutually_exclusive_group()
    webhook.add_argument("--webhook", metavar="URL", help="post alarms and incidents here")
    webhook.add_argument(
        "--webhook-file", type=Path, metavar="FILE", help=f"holds a URL that is secret (or set {WEBHOOK_VARIABLE})"
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    # Signals are caught before the slow imports, so that an early one also ends the command cleanly.
    stop = StopRequest()

    from agent.collector.access import listen_address
    from agent.collector.service import PageSettings, serve
    from agent.collector.webhook import Endpoint

    broker = broker_settings(args)
    password = read_secret(args.page_password_file, PAGE_PASSWORD_VARIABLE)
    host, port = listen_address(args.listen, has_password=password is not None)
    if args.page_key_file and not args.page_cert_file:
        raise UsageError("--page-key-file needs --page-cert-file")
    page = PageSettings(
        host=host, port=port, password=password, cert_file=args.page_cert_file, key_file=args.page_key_file
    )
    url = args.webhook or read_secret(args.webhook_file, WEBHOOK_VARIABLE)
    return serve(args.db, broker, page, Endpoint(url) if url else None, stop)
