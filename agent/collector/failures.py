"""Putting the failures of the collector's MQTT clients into words."""

import ssl

from paho.mqtt.reasoncodes import ReasonCode


def why_ended(login: ReasonCode | None) -> str:
    """`login` is the broker's answer to the login, if one came."""
    if login is None:
        return "no answer to an MQTT 5 login; a TLS port needs mqtts://"
    return f"the login was refused: {login}" if login.is_failure else "the connection was lost"


def why_failed(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted: {error.verify_message}; see --broker-ca-file"
    return getattr(error, "strerror", None) or str(error)
