"""The demo's broker, on loopback only: `python -m agent.demo.broker PORT FOLDER`. Not for real use."""

import sys
from pathlib import Path

from iotcore import IotCoreBroker

_CONFIG = """
id = 0

[router]
max_connections = 100
max_outgoing_packet_count = 200
max_segment_size = 1048576
max_segment_count = 10

[v5.1]
name = "demo"
listen = "127.0.0.1:{port}"
next_connection_delay_ms = 1

[v5.1.connections]
connection_timeout_ms = 60000
max_payload_size = 131072
max_inflight_count = 100
dynamic_filters = true
"""

if __name__ == "__main__":
    config = Path(sys.argv[2]) / "broker.toml"
    config.write_text(_CONFIG.format(port=int(sys.argv[1])))
    IotCoreBroker(config_path=str(config)).run_forever()
