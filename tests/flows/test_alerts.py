"""Alerts reach a real HTTP server, and a real mail server's socket, on loopback."""

import json
import socketserver
import threading
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler

import pytest

from flows.run.alerts import send_alert
from tests.processes import free_port
from tests.samples import PRICES, TYPED, write_prices


class Webhook(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["text"])
        self.send_response(200)
        self.end_headers()


class Mail(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                text = b"".join(iter(self.rfile.readline, b".\r\n"))
                self.server.received.append(message_from_bytes(text, policy=policy.default))
            self.wfile.write(b"250 ok\r\n")


@contextmanager
def listening(handler):
    with socketserver.TCPServer(("127.0.0.1", 0), handler) as server:
        server.received = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@pytest.fixture
def webhook(monkeypatch):
    with listening(Webhook) as server:
        monkeypatch.setenv("WATTLAKE_ALERT_URL", f"http://127.0.0.1:{server.server_address[1]}/secret")
        yield server.received


def test_failures_stale_data_and_broken_rules_are_sent_and_a_good_run_is_not(project, webhook):
    write_prices(project, 1)
    project.run(PRICES)
    assert webhook == []
    project.run(PRICES + TYPED + 'rules = [{ result = "tariff_summary.npv", max = 0, severity = "warning" }]')
    assert webhook.pop().startswith("Wattlake, project: a rule was broken\nStudy typed:")
    project.refusal(PRICES + "max_age_hours = 48\n", whole=True)
    project.refusal(PRICES.replace("prices/*", "{{name}}/*"), whole=True)
    project.refusal(PRICES + "knid = 1\n", whole=True)
    stale, missing, mistyped = webhook
    assert stale.startswith("Wattlake, project: the run failed\nDataset prices: it is stale")
    assert 'no file matches "{{name}}/*.csv"' in missing
    assert "could not start" in mistyped
    assert "knid" in mistyped


def test_mail_is_sent_and_a_dead_address_is_a_warning_that_keeps_its_secret(monkeypatch):
    with listening(Mail) as server:
        mail = f"mailto://127.0.0.1:{server.server_address[1]}?from=lake@example.org&to=desk@example.org"
        monkeypatch.setenv("WATTLAKE_ALERT_URL", f"http://127.0.0.1:{free_port()}/secret {mail}")
        [warning] = send_alert("farm", "the run failed", "Dataset prices: no file")
    assert "address 1 of WATTLAKE_ALERT_URL" in warning
    assert "secret" not in warning
    [message] = server.received
    assert (message["To"], message["Subject"]) == ("desk@example.org", "Wattlake, farm: the run failed")
    assert "Dataset prices: no file" in message.get_body(("plain",)).get_content()
