"""What units, the collector and other programs exchange over MQTT."""
