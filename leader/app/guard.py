"""Who may ask: a browser that has opened the link, on a page of this app."""

import ipaddress
import secrets
import socket
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from watchlearn.wire import Address

_ANY = {"0.0.0.0": "127.0.0.1", "::": "::1"}  # and how this machine reaches itself there
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",  # each page holds the rest of its policy
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """The link's token is exchanged for a cookie, so that it need not stand in every address."""

    def __init__(self, app: ASGIApp, address: Address, token: str) -> None:
        self.link = f"http://{Address(_ANY.get(address.host, address.host), address.port)}/?token={token}"
        self._app, self._address, self._token = app, address, token
        self._cookie = f"watchlearn-{address.port}"  # a browser keeps one set for all ports of a host

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope)
        refusal = self._refusal(request)

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                if not refusal and self._is_token(request.query_params.get("token")):
                    headers.append(
                        "Set-Cookie", f"{self._cookie}={self._token}; Path=/; HttpOnly; SameSite=Strict"
                    )
            await send(message)

        await (PlainTextResponse(refusal, 403) if refusal else self._app)(scope, receive, send_guarded)

    def _refusal(self, request: Request) -> str:
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        if not self._is_ours(host):
            return "Watchlearn does not answer to this name. Open the link that `watchlearn app` printed."
        foreign = request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if origin not in (None, f"http://{host}") or (foreign and request.method != "GET"):
            return "This request came from another site, so nothing was done."
        if not any(
            map(self._is_token, (request.query_params.get("token"), request.cookies.get(self._cookie)))
        ):
            return "Open the whole link that `watchlearn app` printed. It is new each time the app starts."
        return ""

    def _is_token(self, given: str | None) -> bool:
        return given is not None and secrets.compare_digest(
            given.encode(errors="replace"), self._token.encode()
        )

    def _is_ours(self, host: str) -> bool:
        """Another site can point a name of its own at this address, so only known names count."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            if name in (self._address.host, "localhost") or Address(name, 0).is_loopback:
                return True
            if self._address.is_loopback:
                return False
            machine = socket.gethostname().lower()
            return name in (machine, f"{machine}.local") or bool(ipaddress.ip_address(name))
        except ValueError:
            return False
