"""Driving an MQTT client from the caller's thread, and putting its failures into words."""

import ssl

from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode


def pump(client: Client, timeout_s: float) -> bool:
    """Read or write one packet. False once the connection has ended."""
    try:
        return client.loop(timeout_s) == MQTTErrorCode.MQTT_ERR_SUCCESS
    except Exception:  # paho has no single error for a peer that does not speak MQTT
        return False


def why_ended(login: ReasonCode | None) -> str:
    """`login` is the broker's answer to the login, if one came."""
    if login is None:
        return "no answer to an MQTT 5 login; a TLS port needs mqtts://"
    return f"the login was refused: {login}" if login.is_failure else "the connection was lost"


def why_failed(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted: {error.verify_message}; see --broker-ca-file"
    return getattr(error, "strerror", None) or str(error)
