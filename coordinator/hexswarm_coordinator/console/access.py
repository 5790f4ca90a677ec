"""Who may watch, and who may command.

Whoever reaches the port may watch. A command needs the token in a header, which a browser never
adds by itself, so another site's page cannot borrow the operator's standing.
"""

import ipaddress
import os
import re
import secrets
import socket

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from hexswarm.errors import InputError

TOKEN_VARIABLE = "HEXSWARM_CONSOLE_TOKEN"

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def console_token() -> str:
    token = os.environ.get(TOKEN_VARIABLE) or secrets.token_urlsafe(18)
    if not re.fullmatch(r"[!-~]+", token):
        raise InputError(f"{TOKEN_VARIABLE}: must be printable ASCII, without spaces")
    return token


def has_token(request: web.Request, token: str) -> bool:
    given = request.headers.get("Authorization", "")
    return given.isascii() and secrets.compare_digest(given, f"Bearer {token}")


def guard(host: str, token: str) -> Middleware:
    machine = socket.gethostname().lower()
    names = {"localhost", host.lower(), machine, f"{machine}.local"}

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if not _is_ours(request.host, names):
            raise web.HTTPForbidden(text="the console does not go by this name")
        if request.headers.get("Origin") not in (None, f"http://{request.host}"):
            raise web.HTTPForbidden(text="another site's page may not use the console")
        if request.method not in ("GET", "HEAD") and not has_token(request, token):
            raise web.HTTPUnauthorized(
                text="the token is missing or wrong", headers={"WWW-Authenticate": "Bearer"}
            )
        return await handler(request)

    return check


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _is_ours(authority: str, names: set[str]) -> bool:
    """Another site can point a name of its own at this machine, but it cannot own an address."""
    name = re.sub(r":\d+\Z", "", authority).strip("[]").lower()
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return name in names
    return True
