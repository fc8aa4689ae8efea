"""The shipped Mosquitto settings and access rules, with only their paths and port changed."""

import os
import ssl
import subprocess
from pathlib import Path

import httpx
import pytest

from agent.settings.unit import MqttSettings
from agent.wire.connection import BrokerError, Connection
from tests.support.fleet import CollectorProcess, Speaker
from tests.support.mosquitto import Mosquitto
from tests.support.system import bladewatch, require_program, wait_until

SYSTEMD = Path(__file__).parents[3] / "systemd"
ONE, OTHER = "north/t01/blade1", "north/t01/blade2"
PASSWORD = "not-for-logs"


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    require_program("mosquitto")
    folder = tmp_path_factory.mktemp("secured")
    (folder / "certs").mkdir()
    certificate = (
        "-x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    )
    files = ["-keyout", "certs/broker.key", "-out", "certs/broker.crt"]
    subprocess.run([require_program("openssl"), "req", *certificate.split(), *files], cwd=folder, check=True)
    (folder / "bladewatch.passwords").touch(0o600)
    for user in (ONE, OTHER, "collector", "operator", "reader"):
        subprocess.run(
            [require_program("mosquitto_passwd"), "-b", folder / "bladewatch.passwords", user, PASSWORD], check=True
        )
    (folder / "bladewatch.acl").write_bytes((SYSTEMD / "mosquitto" / "bladewatch.acl").read_bytes())
    shipped = (SYSTEMD / "mosquitto" / "bladewatch.conf").read_text()
    config = shipped.replace("listener 8883\n", "").replace("/etc/mosquitto", str(folder))
    broker = Mosquitto(folder, f"{config}persistence_location {folder}/").start()
    broker.ca_file, broker.key_file = folder / "certs" / "broker.crt", folder / "certs" / "broker.key"
    yield broker
    broker.kill()


@pytest.fixture
def log_in(broker):
    logins = []

    def log_in(user, password=PASSWORD, tls=True, **options):
        login = {"username": user, "password": password} if user else {}
        settings = MqttSettings(host="127.0.0.1", port=broker.port, ca_file=broker.ca_file if tls else None, **login)
        logins.append(Connection(settings, f"test-{len(logins)}", **options))
        return logins[-1]

    yield log_in
    for login in logins:
        login.close()


def refusal(connection, topic, payload=b""):
    """Why the broker refuses a message, or None."""
    connection.publish(topic if topic.startswith("bladewatch") else f"bladewatch/v1/{topic}", payload)
    wait_until(lambda: connection.exchange(0.05) or connection.answers)
    return connection.answers.popleft()[1]


def listen(log_in, user):
    topics = []
    connection = log_in(user, on_message=lambda message: topics.append(message.topic.removeprefix("bladewatch/v1/")))
    connection.subscribe("#")
    refusal(connection, "a/round/trip")
    return connection, topics


@pytest.mark.parametrize("suffix", ["event/impact", "alarm/sensor/microphone", "status", "telemetry"])
def test_a_unit_can_speak_as_itself_and_nobody_as_another(log_in, suffix):
    reader, heard = listen(log_in, "reader")
    for user in (ONE, "collector", "operator", "reader"):
        assert refusal(log_in(user), f"{OTHER}/{suffix}") == "Not authorized"
    assert refusal(log_in(ONE), f"{ONE}/{suffix}") is None
    wait_until(lambda: reader.exchange(0.05) or heard)
    assert heard == [f"{ONE}/{suffix}"]


def test_a_unit_cannot_leave_a_will_in_anothers_name(log_in):
    reader, heard = listen(log_in, "reader")
    log_in(ONE, will=(f"bladewatch/v1/{OTHER}/status", b"")).drop()
    log_in(ONE, will=(f"bladewatch/v1/{ONE}/status", b"")).drop()
    wait_until(lambda: reader.exchange(0.05) or heard)
    assert heard == [f"{ONE}/status"]


def test_only_operators_send_commands_and_a_unit_hears_only_its_own(log_in):
    unit, heard = listen(log_in, ONE)
    for user in (ONE, OTHER, "reader"):
        assert refusal(log_in(user), f"{ONE}/command") == "Not authorized"
    assert refusal(log_in(OTHER), f"{OTHER}/status") is None
    assert refusal(log_in("collector"), f"{OTHER}/command") is None
    assert refusal(log_in("operator"), f"{ONE}/command") is None
    wait_until(lambda: unit.exchange(0.05) or heard)
    assert heard == [f"{ONE}/command"]


@pytest.mark.parametrize("login", [{"user": None}, {"user": ONE, "password": "wrong"}, {"user": ONE, "tls": False}])
def test_a_login_needs_tls_and_its_password(log_in, login):
    with pytest.raises(BrokerError):
        log_in(**login)


def test_the_collector_works_under_these_rules_and_logs_no_password(tmp_path, broker, log_in):
    (tmp_path / "password").write_text(f"{PASSWORD}\n")
    options = ["--broker-ca-file", broker.ca_file, "--broker-password-file", tmp_path / "password"]
    options += ["--page-cert-file", broker.ca_file, "--page-key-file", broker.key_file]
    environment = {**os.environ, "BLADEWATCH_PAGE_PASSWORD": PASSWORD}
    with CollectorProcess(
        tmp_path, f"mqtts://collector@127.0.0.1:{broker.port}", *options, env=environment
    ) as collector:
        trust = ssl.create_default_context(cafile=broker.ca_file)
        collector.http = httpx.Client(base_url=f"https://127.0.0.1:{collector.port}", verify=trust, trust_env=False)
        assert collector.http.get("/").status_code == 401
        collector.http.auth = ("any", PASSWORD)
        collector.wait_for(receiving=True)
        unit, heard = listen(log_in, ONE)
        second, forged = Speaker().event(sequence="2"), Speaker("blade2").event()
        assert refusal(unit, second.topic, second.payload) is None
        assert refusal(unit, second.topic, forged.payload) is None
        collector.wait_for(events=1, set_aside=1)
        wait_until(lambda: unit.exchange(0.05) or heard, what="a resend request")
    assert PASSWORD not in collector.log.read_text()


@pytest.mark.parametrize(
    ("user", "password", "trusting", "reason"),
    [
        ("reader", PASSWORD, True, "refused the command"),
        ("operator", "wrong", True, "login was refused"),
        ("operator", PASSWORD, False, "not trusted"),
    ],
)
def test_send_says_why_it_was_refused(broker, user, password, trusting, reason):
    options = [
        "--broker",
        f"mqtts://{user}@127.0.0.1:{broker.port}",
        *(["--broker-ca-file", broker.ca_file] * trusting),
    ]
    sent = bladewatch(
        "send", "inspection-done", ONE, *options, env={**os.environ, "BLADEWATCH_BROKER_PASSWORD": password}
    )
    assert (sent.returncode, reason in sent.stderr) == (2, True)


def test_the_collectors_service_is_confined():
    options = ["security", "--offline=true", "--threshold=30", SYSTEMD / "bladewatch-collector.service"]
    analysis = subprocess.run([require_program("systemd-analyze"), *options], capture_output=True, text=True)
    assert analysis.returncode == 0, analysis.stdout + analysis.stderr
