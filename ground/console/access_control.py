"""Who may see the console and who may command, and the headers that confine its page."""

import hmac
import secrets
from collections.abc import Iterable

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def refusal(status: int, reason: str) -> web.Response:
    return web.json_response({"accepted": False, "reason": reason}, status=status)


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _same(offered: str, secret: str) -> bool:
    return hmac.compare_digest(offered.encode(errors="replace"), secret.encode())


class AccessControl:
    """A request must name this host, which defeats DNS rebinding, and come from its own page."""

    def __init__(self, token: str, hosts: Iterable[str]) -> None:
        self._token = token
        self._hosts = {name.lower().strip("[]") for name in (*_LOOPBACK_NAMES, *hosts)}
        self._ticket: str | None = None

    def new_ticket(self) -> str:
        """For a browser's command line, which other users can read: it buys the token once."""
        self._ticket = secrets.token_urlsafe(24)
        return self._ticket

    async def redeem(self, request: web.Request) -> web.Response:
        if self._ticket is None or not _same(request.headers.get("X-Ticket", ""), self._ticket):
            return refusal(401, "this link has been used; open the one that the console printed")
        self._ticket = None
        return web.json_response({"accepted": True, "token": self._token})

    def may_command(self, request: web.Request) -> bool:
        return _same(request.headers.get("Authorization", ""), f"Bearer {self._token}")

    def middleware(self) -> Middleware:
        @web.middleware
        async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
            host = request.headers.get("Host", "").lower()
            name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
            if name not in self._hosts:
                return refusal(403, "the console does not answer to this name; see its --host")
            if request.headers.get("Origin") not in (None, f"http://{host}", f"https://{host}"):
                return refusal(403, "the request comes from another site")
            is_open = request.method in ("GET", "HEAD") or request.path == "/api/ticket"
            if not (is_open or self.may_command(request)):
                return refusal(401, "commands need the console's token")
            return await handler(request)

        return check
