"""A mail server and a webhook on loopback, which keep what they are sent."""

import email
import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

from aiosmtpd.controller import Controller

from tests.support.postgres import free_port


class Sinks:
    def __init__(self):
        self.mails, self.posts, self.hook_is_down = [], [], False
        sinks = self

        class Hook(BaseHTTPRequestHandler):
            def do_POST(self):
                body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                sinks.posts += [] if sinks.hook_is_down else [body]
                self.send_response(503 if sinks.hook_is_down else 200)
                self.send_header("Content-Length", "0")
                self.end_headers()

            def log_message(self, *_):
                pass

        self._hook = HTTPServer(("127.0.0.1", 0), Hook)
        threading.Thread(target=self._hook.serve_forever, args=(0.05,), daemon=True).start()
        self._mail = Controller(self, "127.0.0.1", free_port(), server_hostname="localhost")
        self._mail.start()
        self.urls = (
            f"json://127.0.0.1:{self._hook.server_port}/secret-path "
            f"mailto://127.0.0.1:{self._mail.port}?from=watch@example.test&to=desk@example.test"
        )

    async def handle_DATA(self, _server, _session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def close(self):
        self._hook.shutdown()
        self._hook.server_close()
        self._mail.stop()
