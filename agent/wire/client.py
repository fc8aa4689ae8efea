"""An MQTT 5 client set up from settings, for the unit, the collector and the commands."""

import ssl

from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode

from agent.errors import UsageError
from agent.settings.unit import MqttSettings


def make_client(settings: MqttSettings, client_id: str, *, manual_ack: bool = False) -> Client:
    """A client with credentials and TLS in place, not yet connected."""
    client = Client(CallbackAPIVersion.VERSION2, client_id, protocol=MQTTv5, manual_ack=manual_ack)
    # An exception in a callback would otherwise end the network thread without a sign.
    client.suppress_exceptions = True
    if settings.username:
        client.username_pw_set(settings.username, settings.read_password("broker"))
    if settings.uses_tls:
        client.tls_set_context(_tls_context(settings))
    return client


def pump(client: Client, timeout_s: float) -> bool:
    """Read or write one packet. False once the connection has ended."""
    try:
        return client.loop(timeout_s) == MQTTErrorCode.MQTT_ERR_SUCCESS
    except Exception:  # paho has no single error for a peer that does not speak MQTT
        return False


def _tls_context(settings: MqttSettings) -> ssl.SSLContext:
    file = settings.ca_file
    try:
        context = ssl.create_default_context(cafile=file)
        if file := settings.cert_file:
            # An empty password makes an encrypted key fail at once, where OpenSSL would prompt.
            context.load_cert_chain(file, settings.key_file, password="")
    except OSError as error:
        raise UsageError(f"{file}: cannot be used for TLS ({error.strerror}); give a readable PEM file") from None
    return context
