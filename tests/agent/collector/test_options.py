import argparse

import pytest

from agent.collector.access import listen_address
from agent.collector.options import BROKER_PASSWORD_VARIABLE, add_broker_options, broker_settings, read_secret
from agent.errors import UsageError


def settings(*words):
    parser = argparse.ArgumentParser()
    add_broker_options(parser)
    return broker_settings(parser.parse_args(["--broker", *words]))


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("mqtt://localhost", ("localhost", 1883, False, None)),
        ("127.0.0.1:1884", ("127.0.0.1", 1884, False, None)),
        ("mqtts://a%2Fb@[::1]/", ("::1", 8883, True, "a/b")),
    ],
)
def test_a_brokers_address_is_read(url, expected):
    broker = settings(url)
    assert (broker.host, broker.effective_port, broker.uses_tls, broker.username) == expected


@pytest.mark.parametrize(
    "url",
    [
        "mqtt://me:hush@localhost",
        "mqtt://me:hush/@localhost",
        "http://localhost/hush",
        "mqtt://",
        "mqtt://localhost:0",
        "hush hush",
    ],
)
def test_a_bad_address_is_refused_without_being_quoted(url):
    with pytest.raises(UsageError, match="--broker") as refusal:
        settings(url)
    assert "hush" not in str(refusal.value)


def test_the_password_can_come_from_the_environment(monkeypatch):
    monkeypatch.setenv(BROKER_PASSWORD_VARIABLE, "hush")
    assert settings("mqtt://me@localhost").password.get_secret_value() == "hush"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_secret_is_read_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "secret").write_bytes("süß 1\r\n".encode(encoding))
    assert read_secret(tmp_path / "secret", "UNUSED") == "süß 1"


@pytest.mark.parametrize("content", [b"", b"\n", b"one\ntwo", b"s\xfc"])
def test_an_empty_or_unreadable_secret_is_refused(tmp_path, content):
    (tmp_path / "secret").write_bytes(content)
    with pytest.raises(UsageError, match="secret"):
        read_secret(tmp_path / "secret", "UNUSED")


@pytest.mark.parametrize("listen", ["0.0.0.0:80", "[::]:80", "192.0.2.1:80", "localhost.example:80"])
def test_beyond_loopback_a_password_is_needed(listen):
    with pytest.raises(UsageError, match="needs a password"):
        listen_address(listen, has_password=False)
    assert listen_address(listen, has_password=True)[1] == 80


def test_loopback_needs_no_password():
    found = [listen_address(listen, has_password=False) for listen in ("81", ":81", "[::1]:81", "localhost:81")]
    assert found == [("127.0.0.1", 81), ("127.0.0.1", 81), ("::1", 81), ("localhost", 81)]
