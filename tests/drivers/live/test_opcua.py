import datetime
import math

import pytest
from asyncua import ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.sync import Server
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.support.proxy import Relay
from tests.support.system import free_port
from tests.support.tables import read_until

TAGS = {"wind_speed": "ns=1;s=Wind", "power": {"node": "ns=1;s=Power", "unit": "MW"}}


class OneUser:
    def get_user(self, _server, username=None, password=None, certificate=None):
        return User(role=UserRole.User) if (username, password) in [(None, None), ("unit", "secret")] else None


def make_certificate(folder, name):
    key = rsa.generate_private_key(65537, 2048)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    now, day = datetime.datetime.now(), datetime.timedelta(days=2)
    certificate = x509.CertificateBuilder(subject, subject, key.public_key(), 1, now - day, now + day).sign(
        key, hashes.SHA256()
    )
    pem, private = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    (folder / f"{name}.pem").write_bytes(certificate.public_bytes(pem))
    (folder / f"{name}-key.pem").write_bytes(key.private_bytes(pem, private, serialization.NoEncryption()))
    return folder / f"{name}.pem", folder / f"{name}-key.pem"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = Server()
    server.port = free_port()
    server.url = f"opc.tcp://127.0.0.1:{server.port}"
    server.cert_file, key_file = make_certificate(tmp_path_factory.mktemp("opcua"), "server")
    server.set_endpoint(server.url)
    server.load_certificate(str(server.cert_file))
    server.load_private_key(str(key_file))
    server.aio_obj.iserver.user_manager = OneUser()
    for name, value in (("Wind", 8.5), ("Power", 1.5), ("Doubtful", 2.0), ("Text", "high")):
        server.nodes.objects.add_variable(f"ns=1;s={name}", name, value)
    server.start()
    yield server
    server.stop()


def test_values_and_their_quality(server, connect):
    tags = TAGS | {"pitch": "ns=1;s=Doubtful", "temperature": "ns=1;s=Text", "pressure": "ns=1;s=Absent"}
    source = connect("opcua", {"url": server.url, "tags": tags})
    values = read_until(source, len)[0].values
    assert (values["wind_speed"], values["power"], values["pitch"]) == (8.5, 1500, 2)
    assert all(words in source.health().detail for words in ("does not hold a number", "BadNodeIdUnknown"))
    uncertain = ua.DataValue(ua.Variant(2.0), ua.StatusCode(ua.StatusCodes.UncertainSensorNotAccurate))
    server.get_node("ns=1;s=Doubtful").write_value(uncertain)
    read_until(source, lambda rows: rows and math.isnan(rows[-1].values["pitch"]))
    assert "UncertainSensorNotAccurate" in source.health().detail


def test_a_dead_link_goes_stale_and_mends_itself(server, connect):
    with Relay(server.port) as relay:
        section = {"url": f"opc.tcp://127.0.0.1:{relay.port}", "tags": TAGS, "timeout_s": 0.5}
        source = connect("opcua", section, stale_after_s=0.5)
        read_until(source, len)
        relay.swallowing = True
        read_until(source, lambda _: source.health().stale)
        relay.swallowing = False
        read_until(source, lambda rows: rows and source.health().state == "ok")


def test_an_encrypted_session_with_a_login(server, connect, tmp_path):
    cert_file, key_file = make_certificate(tmp_path, "unit")
    (tmp_path / "password").write_text("secret\n")
    section = {"url": server.url, "tags": TAGS, "security": "Basic256Sha256", "username": "unit"}
    section |= {"cert_file": cert_file, "key_file": key_file, "server_cert_file": server.cert_file}
    assert (
        read_until(connect("opcua", section | {"password_file": tmp_path / "password"}), len)[0].values["power"] == 1500
    )
    refused = connect("opcua", section | {"password": "mistyped"})
    assert read_until(refused, lambda _: "login was refused" in refused.health().detail) == []
    untrusted = connect("opcua", section | {"password": "secret", "server_cert_file": cert_file, "timeout_s": 0.5})
    assert read_until(untrusted, lambda _: "security" in untrusted.health().detail) == []
