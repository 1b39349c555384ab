import json
import logging
import subprocess
import sys
import threading
import traceback
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from queue import SimpleQueue

import pytest
import trio
import trio.testing

from autotune.inputs.errors import BadInput
from autotune.record.notify import Notifier

SECRET = "swordfish0123"
PATIENCE_S = 30


class Webhook(ThreadingHTTPServer):
    """The first part of the path says what it does: ok, fail or hang."""

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.received: SimpleQueue[dict[str, str]] = SimpleQueue()
        self.ending = threading.Event()

    def url(self, behaviour: str) -> str:
        return f"json://user:{SECRET}@127.0.0.1:{self.server_port}/{behaviour}/{SECRET}?rto=600"


class Handler(BaseHTTPRequestHandler):
    server: Webhook

    def do_POST(self) -> None:
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.path.startswith("/hang"):
            self.server.ending.wait()
            return
        self.server.received.put(message)
        self.send_response(200 if self.path.startswith("/ok") else 500)
        self.end_headers()
        self.wfile.write(self.path.encode())

    def log_message(self, format: str, *args: object) -> None:
        """The server's own log would put the secret on stderr."""


@pytest.fixture
def webhook(monkeypatch: pytest.MonkeyPatch) -> Iterator[Webhook]:
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Webhook() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.ending.set()
        server.shutdown()


def python(script: str, *args: str) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-c", f"from autotune.record.notify import *\n{script}", *args]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=60)


def test_messages_are_delivered_in_order_and_as_written(webhook: Webhook) -> None:
    notifier = Notifier([webhook.url("ok")])
    notifier.send("Suspended", "η <b>&</b> 0.96", "warning")
    notifier.send("Finished", "43 points", "success")
    assert notifier.close(PATIENCE_S) == 0
    messages = [webhook.received.get_nowait() for _ in range(2)]
    assert [(m["title"], m["message"], m["type"]) for m in messages] == [
        ("Suspended", "η <b>&</b> 0.96", "warning"),
        ("Finished", "43 points", "success"),
    ]


def test_text_is_escaped_for_a_service_that_shows_html(webhook: Webhook) -> None:
    notifier = Notifier([webhook.url("ok") + "&format=html"])
    notifier.send("Failed", "<b>", "failure")
    assert notifier.close(PATIENCE_S) == 0
    assert webhook.received.get_nowait()["message"] == "&lt;b&gt;"


def test_sending_from_a_loop_whose_clock_jumps(webhook: Webhook) -> None:
    notifier = Notifier([webhook.url("ok")])

    async def night() -> None:
        notifier.send("Finished", "43 points", "success")
        await trio.sleep(36000)

    trio.run(night, clock=trio.testing.MockClock(autojump_threshold=0))
    assert notifier.close(PATIENCE_S) == 0
    assert webhook.received.qsize() == 1


def test_a_refusal_is_counted_and_leaks_no_secret(
    webhook: Webhook, caplog: pytest.LogCaptureFixture, capfd: pytest.CaptureFixture[str]
) -> None:
    caplog.set_level(logging.NOTSET + 1)
    notifier = Notifier([webhook.url("fail"), webhook.url("ok")])
    notifier.send("Finished", "43 points", "success")
    assert notifier.close(PATIENCE_S) == 1
    assert webhook.received.qsize() == 2
    assert SECRET not in caplog.text + "".join(capfd.readouterr()) + repr(notifier)


def test_a_service_that_hangs_does_not_hold_up_another(webhook: Webhook) -> None:
    notifier = Notifier([webhook.url("hang"), webhook.url("ok")])
    notifier.send("Finished", "43 points", "success")
    assert webhook.received.get(timeout=PATIENCE_S)["title"] == "Finished"
    assert notifier.close(0.05) >= 1


def test_a_service_that_hangs_does_not_keep_the_process_alive(webhook: Webhook) -> None:
    script = "import sys; n = Notifier(sys.argv[1:]); n.send('a', 'b', 'failure')\n"
    done = python(script + "print(n.close(0.3))", webhook.url("hang"))
    assert (done.stdout.strip(), done.stderr) == ("1", "")


@pytest.mark.parametrize("bad", ["", SECRET, f"nonesuch://{SECRET}", f"json://:{SECRET}@"])
def test_a_bad_url_is_named_by_its_position(
    bad: str, webhook: Webhook, caplog: pytest.LogCaptureFixture
) -> None:
    caplog.set_level(logging.NOTSET + 1)
    with pytest.raises(BadInput, match="number 2") as refusal:
        Notifier([webhook.url("ok"), bad])
    assert SECRET not in "".join(traceback.format_exception(refusal.value)) + caplog.text


def test_without_urls_apprise_is_not_even_imported() -> None:
    script = "import sys; n = Notifier([]); n.send('a', 'b', 'success')\n"
    assert python(script + "print(n.close(1), 'apprise' in sys.modules)").stdout == "0 False\n"
