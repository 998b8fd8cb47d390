"""A server on loopback that records what it is sent, and answers as a test tells it to."""

import json
import ssl
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from standardwebhooks import Webhook


class Call(NamedTuple):
    path: str
    headers: dict
    body: bytes


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.calls.append(Call(self.path, dict(self.headers), body))
        self.server.answer(self)

    def handle(self):
        with suppress(OSError):  # the caller may hang up
            super().handle()

    def reply(self, status, body=b"", **headers):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class Receiver(ThreadingHTTPServer):
    """`answer` is given each request's handler, and may be exchanged at any time."""

    def __init__(self, answer):
        super().__init__(("127.0.0.1", 0), Handler)
        self.answer, self.calls, self.closing = answer, [], threading.Event()
        self.url = f"http://127.0.0.1:{self.server_port}/hook"

    def events(self):
        return [json.loads(call.body) for call in self.calls]

    def verified(self, secret):
        return [Webhook(secret).verify(call.body, call.headers) for call in self.calls]


def accept(handler):
    handler.reply(204)


def fail(handler):
    handler.reply(500)


def hang(handler):
    handler.server.closing.wait(120)
    handler.close_connection = True


@contextmanager
def receiving(answer=accept, certificate=None):
    """`certificate` is a file that holds its key too, and makes the server speak TLS."""
    with Receiver(answer) as server:
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        thread = threading.Thread(target=server.serve_forever, args=(0.02,))
        thread.start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
            thread.join()
