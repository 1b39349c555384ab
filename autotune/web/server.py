"""Serving the page. Every address begins with a secret, which is made afresh and stored nowhere."""

import contextlib
import ipaddress
import secrets
import socket
from collections.abc import Callable, Iterable
from importlib import resources
from pathlib import Path
from typing import cast, get_args
from urllib.parse import urlsplit

import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp, Receive, Scope, Send

from autotune.inputs.errors import BadInput
from autotune.runner import steering
from autotune.web.view import REPORT_FILE, View

_FILES = {
    "/": ("index.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
    "/charts.js": ("charts.js", "text/javascript"),
}
_HEADERS = [
    ("Cache-Control", "no-store"),
    ("Cross-Origin-Opener-Policy", "same-origin"),
    ("Cross-Origin-Resource-Policy", "same-origin"),
    ("Referrer-Policy", "same-origin"),
    ("X-Content-Type-Options", "nosniff"),
    ("X-Frame-Options", "DENY"),
]
_PAGE_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_REPORT_POLICY = (
    "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
)


def serve(folder: Path, host: str, port: int, say: Callable[[Iterable[str]], None]) -> None:
    """Until Ctrl-C. The first line said is the page's address."""
    view, secret = View(folder), secrets.token_urlsafe(24)
    with _listening(host, port) as listener:
        bound, port, *_ = listener.getsockname()
        address = ipaddress.ip_address(bound)
        name = socket.gethostname() if address.is_unspecified else host
        lines = [
            f"http://{f'[{name}]' if ':' in name else name}:{port}/{secret}/",
            "Whoever has this address can see, pause and stop the run. Ctrl-C ends only the page.",
        ]
        if not address.is_loopback:
            lines.append("It is not encrypted: use it only on a network that you trust.")
        names = {"localhost", "127.0.0.1", "::1", host.lower()} if address.is_loopback else None
        config = uvicorn.Config(
            _Gate(_application(view, secret), secret, names),
            headers=_HEADERS,
            log_level="error",
            access_log=False,  # It would hold the secret.
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        say(lines)
        with contextlib.suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _listening(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host or "127.0.0.1", port), family=family)
    except (OSError, UnicodeError, TypeError) as error:
        raise BadInput(f"cannot listen on {host!r}, port {port}: {error}") from error


class _Gate:
    """Refuses what lacks the secret, and what another site has sent, even with it."""

    def __init__(self, inner: ASGIApp, secret: str, names: set[str] | None) -> None:
        self._inner, self._secret, self._names = inner, secret.encode(), names

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = PlainTextResponse("Use the whole address that autotune watch printed.", 403)
        await (self._inner if self._admits(scope) else refusal)(scope, receive, send)

    def _admits(self, scope: Scope) -> bool:
        given = scope["path"].removeprefix("/").partition("/")[0].encode(errors="replace")
        if not secrets.compare_digest(given, self._secret):
            return False
        headers = Headers(scope=scope)
        host, origin = headers.get("host", ""), headers.get("origin")
        try:
            # A site can point its own name at loopback, and so pass for this one.
            known = self._names is None or urlsplit(f"//{host}").hostname in self._names
            return known and (origin is None or urlsplit(origin).netloc == host)
        except ValueError:
            return False


def _application(view: View, secret: str) -> Starlette:
    def own_file(path: str, name: str, kind: str) -> Route:
        content = (resources.files("autotune.web") / "static" / name).read_bytes()
        policy = {"Content-Security-Policy": _PAGE_POLICY}
        return Route(path, lambda request: Response(content, media_type=kind, headers=policy))

    def state(request: Request) -> Response:
        known = request.query_params.get("known", "")
        return Response(view.state(known), media_type="application/json")

    def report(request: Request) -> Response:
        path, policy = view.folder / REPORT_FILE, {"Content-Security-Policy": _REPORT_POLICY}
        with contextlib.suppress(OSError):
            if path.is_file() and not path.is_symlink():
                return Response(path.read_bytes(), media_type="text/html", headers=policy)
        return PlainTextResponse("There is no report yet.", 404)

    def steer(request: Request) -> Response:
        if (verb := request.path_params["verb"]) not in get_args(steering.Verb):
            return PlainTextResponse("Not Found", 404)
        steering.send(view.folder, cast(steering.Verb, verb))
        return Response(status_code=202)

    def refused(request: Request, error: Exception) -> Response:
        return PlainTextResponse(str(error), 409)

    routes = [
        *(own_file(path, *file) for path, file in _FILES.items()),
        Route("/state", state),
        Route(f"/{REPORT_FILE}", report),
        Route("/steer/{verb}", steer, methods=["POST"]),
    ]
    return Starlette(
        routes=[Mount(f"/{secret}", routes=routes)], exception_handlers={BadInput: refused}
    )
