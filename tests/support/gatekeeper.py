"""TLS and SASL PLAIN in front of a plain Kafka broker on loopback, which has neither."""

import socket
import socketserver
import ssl
import struct
import threading
from contextlib import suppress

_HANDSHAKE, _VERSIONS, _AUTHENTICATE = 17, 18, 36
_SASL_AUTHENTICATION_FAILED = 58


def _frames(file):
    while size := file.read(4):
        yield file.read(int.from_bytes(size))


def _send(connection, frame):
    connection.sendall(len(frame).to_bytes(4) + frame)


class Gatekeeper(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, broker_port, cert, key, username, password):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.tls.load_cert_chain(cert, key)
        self.broker_port, self.port = broker_port, self.server_address[1]
        self.credentials = f"\0{username}\0{password}".encode()
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(socketserver.BaseRequestHandler):
    def handle(self):
        gate, admitted = self.server, False
        with (
            suppress(OSError),
            gate.tls.wrap_socket(self.request, server_side=True) as client,
            socket.create_connection(("127.0.0.1", gate.broker_port)) as broker,
        ):
            answers = _frames(broker.makefile("rb"))
            for frame in _frames(client.makefile("rb")):
                (api, version), correlation = struct.unpack(">hh", frame[:4]), frame[4:8]
                if api == _VERSIONS:
                    _send(broker, frame)
                    answer, more = (
                        next(answers),
                        struct.pack(">6h", _HANDSHAKE, 0, 1, _AUTHENTICATE, 0, 1),
                    )
                    count = int.from_bytes(answer[6:10]) + 2
                    _send(client, answer[:6] + count.to_bytes(4) + more + answer[10:])
                elif api == _HANDSHAKE:
                    _send(client, correlation + struct.pack(">hih", 0, 1, 5) + b"PLAIN")
                elif api == _AUTHENTICATE:
                    admitted = frame.endswith(gate.credentials)
                    code = 0 if admitted else _SASL_AUTHENTICATION_FAILED
                    _send(
                        client, correlation + struct.pack(">hhi", code, -1, 0) + bytes(8 * version)
                    )
                elif not admitted:
                    return
                else:
                    _send(broker, frame)
                    # The broker names itself in its answers, and clients must come back here.
                    own, ours = (
                        b"127.0.0.1" + p.to_bytes(4) for p in (gate.broker_port, gate.port)
                    )
                    _send(client, next(answers).replace(own, ours))
