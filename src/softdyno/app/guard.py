"""Keeps other sites from the server, and the page from other hosts."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from softdyno.files.limits import MAX_UPLOAD_BYTES

#: Vue compiles the framework's templates in the page, which needs the two "unsafe" sources.
_POLICY = (
    "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; "
    "frame-ancestors 'none'; form-action 'none'; base-uri 'none'"
)
#: What a form may add to the files in it.
_ENVELOPE_BYTES = 1_000_000


class Guard:
    """Refuses a foreign Host or Origin, and a request past the limit before it is read."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app = app
        names = ("127.0.0.1", "localhost")
        self._hosts = {f"{name}:{port}" for name in names} | set(names if port == 80 else ())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Content-Security-Policy"] = _POLICY
            await send(message)

        refusal = None if scope["type"] == "lifespan" else self._refusal(Headers(scope=scope))
        if refusal is None:
            await self._app(scope, receive, with_policy)
        else:
            answer = refusal if scope["type"] == "http" else WebSocketClose()
            await answer(scope, receive, send)

    def _refusal(self, headers: Headers) -> PlainTextResponse | None:
        host = headers.get("host", "").lower()
        if host not in self._hosts or headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse("softdyno answers only its own page on this machine.", 403)
        if "transfer-encoding" in headers:
            return PlainTextResponse("A request must state its length.", 411)
        if int(headers.get("content-length", 0)) > MAX_UPLOAD_BYTES + _ENVELOPE_BYTES:
            return PlainTextResponse(f"The limit is {MAX_UPLOAD_BYTES / 1e6:.0f} MB.", 413)
        return None
