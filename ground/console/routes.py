"""The console's HTTP side: its files, the state that a page polls, and a page's orders."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path

import msgspec
from aiohttp import web

from bus.errors import BusError
from config.errors import InputError
from config.text import MEGABYTE
from ground.console.access_control import AccessControl, add_headers, refusal
from ground.console.orders import MAX_FILE_TARGETS, CommandSender, Order, OrderResult, read_upload
from ground.console.state import ConsoleState
from ground.world import CREDIT, land_rings

MAX_UPLOAD_BYTES = 4 * MEGABYTE
_STATIC = Path(__file__).parent / "static"
_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}


def _json(value: object) -> web.Response:
    return web.Response(body=msgspec.json.encode(value), content_type="application/json")


async def _answer(
    work: Callable[[web.Request], Awaitable[OrderResult]], request: web.Request
) -> web.Response:
    try:
        return _json(await work(request))
    except web.HTTPRequestEntityTooLarge:
        return refusal(413, f"the console takes at most {MAX_UPLOAD_BYTES // MEGABYTE} MB")
    except (InputError, msgspec.DecodeError, UnicodeDecodeError) as error:
        return refusal(400, str(error))
    except BusError as error:
        return refusal(503, str(error))


def make_app(state: ConsoleState, sender: CommandSender, access: AccessControl) -> web.Application:
    files = {
        path.relative_to(_STATIC).as_posix(): (path.read_bytes(), _TYPES[path.suffix])
        for path in _STATIC.rglob("*")
        if path.suffix in _TYPES
    }

    async def file(request: web.Request) -> web.Response:
        if (found := files.get(request.match_info["name"] or "index.html")) is None:
            return refusal(404, "there is no such page")
        return web.Response(body=found[0], content_type=found[1], charset="utf-8")

    async def setup(_: web.Request) -> web.Response:
        limits = {"max_upload_bytes": MAX_UPLOAD_BYTES, "max_file_targets": MAX_FILE_TARGETS}
        return _json({"land": land_rings(), "credit": CREDIT} | limits)

    async def changes_since(request: web.Request) -> web.Response:
        try:
            revision = int(request.query.get("revision", 0))
        except ValueError:
            return refusal(400, "the revision is not a whole number")
        changes = state.changes(request.query.get("run", ""), revision)
        return _json(changes | {"may_command": access.may_command(request)})

    async def order(request: web.Request) -> OrderResult:
        return await sender.carry_out(msgspec.json.decode(await request.read(), type=Order))

    async def upload(request: web.Request) -> OrderResult:
        name, data = request.query.get("name", ""), await request.read()
        targets, notices = await asyncio.to_thread(read_upload, name, data)
        result = await sender.add(targets)
        return OrderResult(result.accepted, result.reason, notices)

    app = web.Application(middlewares=[access.middleware()], client_max_size=MAX_UPLOAD_BYTES)
    app.on_response_prepare.append(add_headers)
    app.router.add_get("/api/setup", setup)
    app.router.add_get("/api/state", changes_since)
    app.router.add_post("/api/ticket", access.redeem)
    app.router.add_post("/api/order", partial(_answer, order))
    app.router.add_post("/api/targets", partial(_answer, upload))
    app.router.add_get("/{name:.*}", file)
    return app
