"""A local server gives the replies with which S3 may answer a conditional write."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from data_lake.storage.s3 import S3Store

CONFLICT, LOST, WON = (409, "ConditionalRequestConflict"), (412, "PreconditionFailed"), (200, "")


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_PUT(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        status, code = self.server.replies.pop(0)
        body = f"<Error><Code>{code}</Code><Message>No</Message></Error>".encode() * bool(code)
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def test_a_lost_race_is_no_crash_and_a_conflict_is_tried_again(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.server_port}")
        for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
            monkeypatch.setenv(name, "dummy")
        monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        store = S3Store("s3://bucket/lake")
        for replies, created in (([LOST], False), ([CONFLICT, LOST], False), ([CONFLICT, WON], True)):
            server.replies = list(replies)
            assert (store.create("version.json", b"{}"), server.replies) == (created, [])
        server.replies = [(400, "InvalidRequest")]
        with pytest.raises(OSError, match="No"):
            store.create("version.json", b"{}")
        server.shutdown()
