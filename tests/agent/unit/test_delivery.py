"""Delivery against Mosquitto."""

import json
import subprocess

import pytest

from agent.wire.commands import Command
from tests.support.proxy import Relay
from tests.support.scripted import deliver_until, note, scripted_daemon, scripted_monitor
from tests.support.system import require_program
from tests.support.unit import Subscriber

TOPIC = "bladewatch/v1/north/t01/blade1"


def sequences(subscriber, suffix="event/note"):
    return [int(event["sequence"]) for event in subscriber.on(suffix)]


def send(broker, payload, *options):
    command = [require_program("mosquitto_pub"), "-h", "127.0.0.1", "-p", str(broker.port), "-q", "1"]
    subprocess.run([*command, "-t", f"{TOPIC}/command", "-s", *options], input=payload, check=True)


def drained(daemon):
    deliver_until(daemon, lambda: daemon.delivery.problem is None and daemon.link.store.summary()["backlog"] == 0)


def failing_with(daemon, words):
    deliver_until(daemon, lambda: words in (daemon.delivery.problem or ""))


@pytest.fixture
def certificate(tmp_path):
    def make(name):
        key, cert = tmp_path / f"{name}.key", tmp_path / f"{name}.pem"
        options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -addext subjectAltName=IP:127.0.0.1"
        command = [require_program("openssl"), *options.split(), "-subj", f"/CN={name}", "-keyout", key, "-out", cert]
        subprocess.run(command, check=True, capture_output=True)
        return cert, key

    return make


def test_a_backlog_from_before_the_broker_existed_arrives_once_and_in_order(tmp_path, make_broker):
    broker = make_broker()
    daemon = scripted_daemon(tmp_path, broker.port)
    for number in range(200):
        daemon.link.emit(note(str(number)))
    failing_with(daemon, "nothing listens there")
    with Subscriber(broker.start().port) as subscriber:
        drained(daemon)
        daemon.delivery.close()
        daemon.close()
        again = scripted_daemon(tmp_path, broker.port)
        again.link.emit(note("last"))
        drained(again)
        subscriber.wait_for("event/note", 201)
        assert sequences(subscriber) == list(range(1, 202))
        assert subscriber.on("status")[0]["last_outage"].startswith("cannot reach")


def test_a_link_that_swallows_packets_is_given_up_and_nothing_is_lost(tmp_path, broker):
    with Relay(broker.port) as relay, Subscriber(broker.port) as subscriber:
        daemon = scripted_daemon(tmp_path, relay.port, keepalive_s=2)
        drained(daemon)
        relay.swallowing = True
        daemon.link.emit(note("into the void"))
        deliver_until(daemon, lambda: daemon.delivery.problem)
        assert daemon.link.store.summary()["backlog"] == 1
        relay.swallowing = False
        drained(daemon)
        assert subscriber.wait_for("event/note")[0]["data"]["message"] == "into the void"


def test_a_refused_login_is_explained_without_the_password_and_retried(tmp_path, make_broker, caplog):
    passwords, secret = tmp_path / "passwords", tmp_path / "secret"
    subprocess.run([require_program("mosquitto_passwd"), "-b", "-c", passwords, "unit", "right"], check=True)
    broker = make_broker(f"password_file {passwords}").start()
    secret.write_text("hunter2\n")
    daemon = scripted_daemon(tmp_path, broker.port, username="unit", password_file=secret)
    daemon.link.emit(note("kept"))
    failing_with(daemon, "refused the login")
    assert "refused the login" in caplog.text
    assert "hunter2" not in caplog.text
    secret.write_text("right\n")
    drained(daemon)


def test_a_refused_publish_is_kept_and_does_not_block_the_rest(tmp_path, make_broker):
    rules = tmp_path / "acl"
    rules.write_text(f"topic read #\ntopic write {TOPIC}/event/note\n")
    broker = make_broker(f"allow_anonymous true\nacl_file {rules}").start()
    daemon = scripted_daemon(tmp_path, broker.port)
    daemon.link.emit(note("denied", "other"))
    daemon.link.emit(note("allowed"))
    failing_with(daemon, "Not authorized")
    deliver_until(daemon, lambda: daemon.link.store.summary()["backlog"] == 1)
    broker.kill()
    rules.write_text("topic #\n")
    with Subscriber(broker.start().port) as subscriber:
        drained(daemon)
        assert subscriber.wait_for("event/other")[0]["data"]["message"] == "denied"


def test_a_message_too_large_for_the_broker_does_not_block_the_line(tmp_path, make_broker):
    broker = make_broker("allow_anonymous true\nmax_packet_size 2000").start()
    with Subscriber(broker.port) as subscriber:
        daemon = scripted_daemon(tmp_path, broker.port)
        daemon.link.emit(note("x" * 3000))
        daemon.link.emit(note("small"))
        deliver_until(daemon, lambda: subscriber.on("event/note") and daemon.link.store.summary()["backlog"] == 1)
        assert sequences(subscriber) == [2]


def test_tls_refuses_a_stranger_and_takes_the_right_certificates(tmp_path, make_broker, certificate):
    (cert, key), (unit_cert, unit_key) = certificate("broker"), certificate("unit")
    tls = f"certfile {cert}\nkeyfile {key}\ncafile {unit_cert}\nrequire_certificate true\nuse_identity_as_username true"
    broker = make_broker(tls).start()
    trusted = tmp_path / "ca.pem"
    trusted.write_bytes(certificate("stranger")[0].read_bytes())
    daemon = scripted_daemon(tmp_path, broker.port, ca_file=trusted, cert_file=unit_cert, key_file=unit_key)
    daemon.link.emit(note("kept"))
    failing_with(daemon, "certificate is not trusted")
    trusted.write_bytes(cert.read_bytes())
    drained(daemon)


def test_a_range_is_resent_as_it_was_and_an_old_alarm_is_not_the_last_word(tmp_path, broker):
    with Subscriber(broker.port) as subscriber:
        daemon = scripted_daemon(tmp_path, broker.port)
        for raised in (True, False):
            daemon.link.emit(note("hit"))
            daemon.link.set_alarm(note("loss", "scada"), raised)
            drained(daemon)
        send(broker, Command.issue("resend", first=1, last=2).encode())
        deliver_until(daemon, lambda: sequences(subscriber, "alarm/scada") == [2, 4, 2, 4])
        assert subscriber.on("event/note")[2] == subscriber.on("event/note")[0]
    with Subscriber(broker.port) as late:
        assert late.wait_for("alarm/scada")[0]["data"]["state"] == "cleared"


def test_a_broker_that_forgot_everything_gets_the_alarms_back(tmp_path, broker):
    daemon = scripted_daemon(tmp_path, broker.port)
    daemon.link.set_alarm(note("loss", "scada"), raised=True)
    drained(daemon)
    broker.kill()
    with Subscriber(broker.start().port) as subscriber:
        deliver_until(daemon, lambda: subscriber.on("alarm/scada"))
    with Subscriber(broker.port) as late:
        assert late.wait_for("alarm/scada")[0]["data"]["state"] == "raised"


def test_bad_commands_are_refused_and_a_good_one_is_handled_once_even_over_a_restart(tmp_path, broker):
    handled = []
    monitors = [scripted_monitor(name="other"), scripted_monitor(on_command=lambda c: handled.append(c.id) or True)]
    good = Command.issue("lightning_seen")
    send(broker, Command.issue("inspection_done").encode(), "--retain")
    with Subscriber(broker.port) as subscriber:
        daemon = scripted_daemon(tmp_path, broker.port, monitors, unit={"trust_clock": True})
        deliver_until(daemon, lambda: subscriber.on("event/fault"))
        stale = json.dumps({"command": "inspection_done", "time": "2020-01-01T00:00:00Z"}).encode()
        for payload in (good.encode(), good.encode(), b"\xff{", b" " * 5000, stale):
            send(broker, payload)
        deliver_until(daemon, lambda: len(subscriber.on("event/fault")) == 4)
    for fault, reason in zip(subscriber.on("event/fault"), ["retained", "JSON", "limit", "hours ago"], strict=True):
        assert reason in fault["data"]["message"]
    daemon.close()
    restarted = scripted_daemon(tmp_path, broker.port, monitors)
    for runner in restarted.runners * 3:
        runner.step()
    assert handled == [good.id]
