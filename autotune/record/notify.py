"""Notifications through Apprise. They can fail or hang, and the run does not notice."""

import logging
import threading
from collections.abc import Sequence
from contextlib import suppress
from queue import SimpleQueue
from typing import TYPE_CHECKING, Literal

from autotune.inputs.errors import BadInput

if TYPE_CHECKING:
    from apprise import Apprise

Kind = Literal["success", "warning", "failure"]
_Outbox = SimpleQueue[tuple[str, str, Kind] | None]

_LOGGERS_THAT_QUOTE_URLS = ("apprise", "requests", "urllib3", "requests_oauthlib", "oauthlib")


class Notifier:
    """Each URL has a thread of its own, so a service that hangs does not hold up the others."""

    def __init__(self, urls: Sequence[str]) -> None:
        services = [_load(url, position) for position, url in enumerate(urls, start=1)]
        self._outboxes = [_Outbox() for _ in services]
        self._progress = threading.Condition()
        self._waiting = 0
        self._undelivered = 0
        for service, outbox in zip(services, self._outboxes, strict=True):
            threading.Thread(
                target=self._work, args=(service, outbox), name="notifier", daemon=True
            ).start()

    def send(self, title: str, body: str, kind: Kind) -> None:
        """Queue plain text for every URL. Returns at once, from any thread."""
        with self._progress:
            self._waiting += len(self._outboxes)
            self._undelivered += len(self._outboxes)
            for outbox in self._outboxes:
                outbox.put((title, body, kind))

    def close(self, timeout_s: float) -> int:
        """Block for at most `timeout_s`. Return the number undelivered, counted once a URL."""
        with self._progress:
            for outbox in self._outboxes:
                outbox.put(None)
            self._outboxes = []
            self._progress.wait_for(lambda: self._waiting == 0, timeout_s)
            return self._undelivered

    def _work(self, service: "Apprise", outbox: _Outbox) -> None:
        for title, body, kind in iter(outbox.get, None):
            delivered = False
            # The text of an exception may hold the URL, so the count is all that is kept.
            with suppress(Exception):
                delivered = bool(service.notify(body, title, notify_type=kind, body_format="text"))
            with self._progress:
                self._waiting -= 1
                self._undelivered -= delivered
                self._progress.notify_all()


def _load(url: str, position: int) -> "Apprise":
    from apprise import Apprise, AppriseAsset

    # Even their masked URLs keep the path, which is the whole secret of a webhook.
    for name in _LOGGERS_THAT_QUOTE_URLS:
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    # Either of these would move the work to a pool of threads that keeps the process from exiting.
    asset = AppriseAsset(async_mode=False, service_timeout=0)
    with suppress(Exception):
        if (plugin := Apprise.instantiate(url, asset=asset)) is not None:
            return Apprise(plugin, asset=asset)
    raise BadInput(
        f"notification URL number {position} is not one that Apprise accepts"
        " (it is not shown, as it may hold a secret)"
    )
