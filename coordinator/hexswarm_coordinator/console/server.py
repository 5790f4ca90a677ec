"""Serves the console. The page asks for each overview, so a slow viewer holds nobody up."""

import asyncio
import contextlib
import math
import socket
import time
import zlib
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import TypeVar
from urllib.parse import quote

import msgspec
from aiohttp import web
from msgspec import Struct

from hexswarm.errors import InputError
from hexswarm.formats.mission import ConsoleSettings
from hexswarm.formats.plan import Plan
from hexswarm.wire.operator import Overview, Phase, Verb
from hexswarm_coordinator.console.access import add_headers, console_token, guard, has_token
from hexswarm_coordinator.console.site import site_of
from hexswarm_coordinator.console.tickets import Tickets

_STATIC = Path(__file__).parent / "static"

# Not left to `mimetypes`: on some systems it calls scripts plain text, and browsers refuse them.
_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}
_USUAL_PORTS = range(20_000, 30_000)
_WATCHED_S = 5.0
"""After a request, a page counts as open for this long."""
_FAREWELL_S = 0.8
"""An open page asks twice in this time, and so learns that the server goes in good order."""
_Body = TypeVar("_Body")


class _Command(Struct):
    verb: Verb
    pad: int = 0
    drones: tuple[int, ...] = ()
    ticket: str = ""


class _Fault(Struct):
    drone: int
    kind: str


@contextlib.asynccontextmanager
async def serve_console(
    plan: Plan,
    settings: ConsoleSettings,
    *,
    overview: Callable[[], Overview],
    command: Callable[[Verb, int, Sequence[int]], list[str]],
    inject: Callable[[int, str], None] | None = None,
    faults: Mapping[str, str] = MappingProxyType({}),
) -> AsyncIterator[str]:
    """Yields the address, which holds the token. `command` returns why it refuses, or nothing.

    In a simulation, `inject` takes the kinds of `faults`.
    """
    token, tickets = console_token(), Tickets()
    asked_s, is_closing = -math.inf, False
    site = msgspec.json.encode(site_of(plan))
    site_crc = zlib.crc32(site)
    files = {path.name: path.read_bytes() for path in _STATIC.iterdir() if path.suffix in _TYPES}

    async def get_file(request: web.Request) -> web.Response:
        name = request.match_info.get("name", "console.html")
        if name not in files:
            raise web.HTTPNotFound
        return web.Response(body=files[name], content_type=_TYPES[Path(name).suffix])

    async def get_site(_: web.Request) -> web.Response:
        return _json({"site": msgspec.Raw(site), "site_crc": site_crc, "faults": dict(faults)})

    async def get_overview(request: web.Request) -> web.Response:
        nonlocal asked_s
        asked_s = time.monotonic()
        rights = {"may_command": has_token(request, token), "simulated": inject is not None}
        return _json(
            {"overview": overview(), "site_crc": site_crc, "closing": is_closing, **rights}
        )

    async def post_command(request: web.Request) -> web.Response:
        asked = await _body(request, _Command)
        if asked.verb == "stop" and not tickets.redeem(asked.ticket, asked.drones):
            refusal = "`stop` takes two steps: send it again, with this ticket"
            return _json({"refusals": [refusal], "ticket": tickets.issue(asked.drones)})
        return _json({"refusals": command(asked.verb, asked.pad, asked.drones)})

    async def post_fault(request: web.Request) -> web.Response:
        if inject is None:
            raise web.HTTPNotFound(text="only a simulated drone can be given a fault")
        fault = await _body(request, _Fault)
        if not 1 <= fault.drone <= plan.aircraft:
            raise web.HTTPBadRequest(text=f"the drones are numbered 1 to {plan.aircraft}")
        if fault.kind not in faults:
            raise web.HTTPBadRequest(text=f"the kinds are {', '.join(faults)}")
        if overview().summary.phase is Phase.DONE:
            return _json({"refusals": ["the flight is over"]})
        inject(fault.drone, fault.kind)
        return _json({"refusals": []})

    app = web.Application(middlewares=[guard(settings.host, token)], client_max_size=1024)
    app.on_response_prepare.append(add_headers)
    app.add_routes(
        [
            web.get("/", get_file),
            web.get("/api/site", get_site),
            web.get("/api/overview", get_overview),
            web.post("/api/command", post_command),
            web.post("/api/fault", post_fault),
            web.get("/{name}", get_file),
        ]
    )
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.5)
    with _listener(settings, _USUAL_PORTS[site_crc % len(_USUAL_PORTS)]) as listener:
        await runner.setup()
        try:
            await web.SockSite(runner, listener).start()
            port = listener.getsockname()[1]
            yield f"http://{_name_of(settings.host)}:{port}/#{quote(token, safe='')}"
            is_closing = True
            if time.monotonic() < asked_s + _WATCHED_S:
                await asyncio.sleep(_FAREWELL_S)
        finally:
            await runner.cleanup()


def _listener(settings: ConsoleSettings, usual_port: int) -> socket.socket:
    """Unless a port is set, a plan has its usual one, where an open page finds a restart."""
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        if settings.port == 0:
            with contextlib.suppress(OSError):
                return socket.create_server((settings.host, usual_port), family=family)
        return socket.create_server((settings.host, settings.port), family=family)
    except (OSError, TypeError) as error:
        raise InputError(
            f"the console cannot listen on {settings.host}, port {settings.port} "
            f"(console.host, console.port): {error}"
        ) from error


def _name_of(host: str) -> str:
    """As it stands in an address."""
    if host in ("", "0.0.0.0", "::"):
        return socket.gethostname()
    return f"[{host}]" if ":" in host else host


async def _body(request: web.Request, kind: type[_Body]) -> _Body:
    try:
        return msgspec.json.decode(await request.read(), type=kind)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise web.HTTPBadRequest(text=str(error)) from error


def _json(content: dict[str, object]) -> web.Response:
    return web.Response(body=msgspec.json.encode(content), content_type="application/json")
