"""gunicorn's threaded worker, changed so that no single client can hold up the others."""

import socket
import struct
import time
from contextlib import suppress
from typing import Any

import orjson
from gunicorn import util
from gunicorn.workers.gthread import ThreadWorker

from probewise.gateway.responses import PROBLEM_JSON, refusal

STALL_SECONDS = 30
LINGER_SECONDS = 5


def _write_problem(client: socket.socket, status: int, reason: str, message: str) -> None:
    body = orjson.dumps(refusal(status, ascii(message or reason)[1:-1][:300]).to_dict())
    head = f"HTTP/1.1 {status} {reason}\r\nConnection: close\r\nContent-Type: {PROBLEM_JSON}\r\n"
    util.write_nonblock(client, f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body)


def _linger(client: socket.socket) -> None:
    """Discard what the client still sends. Closing on it would reset the connection and lose the answer."""
    with suppress(OSError):
        client.shutdown(socket.SHUT_WR)
        deadline = time.monotonic() + LINGER_SECONDS
        while (left := deadline - time.monotonic()) > 0:
            client.settimeout(left)
            if not client.recv(65536):
                return
    with suppress(OSError):
        client.shutdown(socket.SHUT_RDWR)


class GatewayWorker(ThreadWorker):  # type: ignore[misc]
    def init_process(self) -> None:
        # gunicorn answers malformed HTTP by itself, in HTML, and has no hook for that.
        util.write_error = _write_problem
        super().init_process()

    def handle_exit(self, number: int, frame: object) -> None:
        self.app.stopping.set()
        super().handle_exit(number, frame)

    def handle(self, conn: Any) -> object:
        if not conn.initialized:
            # Set in the kernel, because gunicorn resets Python's own timeout before each request.
            stall = struct.pack("ll", STALL_SECONDS, 0)
            conn.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, stall)
            conn.sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, stall)
        keep_open = super().handle(conn)
        if keep_open is False:
            # gunicorn would wait for the client's close in the one thread that accepts all connections.
            _linger(conn.sock)
        return keep_open
