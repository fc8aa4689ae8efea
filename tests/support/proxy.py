"""A TCP relay on loopback that counts bytes and can swallow them, like a dying radio link."""

import select
import socket
import socketserver
import threading
from contextlib import suppress


class Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, target_port):
        super().__init__(("127.0.0.1", 0), _Pump)
        self.port, self.target_port = self.server_address[1], target_port
        self.swallowing = False
        self.bytes_up = self.bytes_down = 0
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *error):
        self.shutdown()
        super().__exit__(*error)


class _Pump(socketserver.BaseRequestHandler):
    def handle(self):
        relay, broken = self.server, False
        with suppress(OSError), socket.create_connection(("127.0.0.1", relay.target_port)) as target:
            for end in (self.request, target):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                source = select.select([self.request, target], [], [])[0][0]
                if not (data := source.recv(65536)):
                    return
                broken |= relay.swallowing  # a stream with a hole in it cannot go on
                if broken:
                    continue
                if source is target:
                    relay.bytes_down += len(data)
                    self.request.sendall(data)
                else:
                    relay.bytes_up += len(data)
                    target.sendall(data)
