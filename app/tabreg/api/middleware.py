"""What happens round every request."""

import asyncio
import logging
import re
import time
import uuid
from contextlib import suppress
from http import HTTPMethod

from fastapi import Request
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tabreg.api.faults import as_refusal
from tabreg.api.logs import fault_fields
from tabreg.api.metrics import Metrics
from tabreg.api.problems import problem_response

log = logging.getLogger("tabreg")

_REQUEST_ID = re.compile(r"[A-Za-z0-9-]{1,64}")
_SAFE_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_LINGER_SECONDS, _LINGER_SILENCE_SECONDS = 30, 1


class Observed:
    """Gives a request its id, safe headers, log line and metrics, and turns any exception into a problem."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        request, started, status = Request(scope), time.perf_counter(), 0
        given_id = request.headers.get("x-request-id", "")
        request.state.request_id = given_id if _REQUEST_ID.fullmatch(given_id) else uuid.uuid4().hex

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], MutableHeaders(scope=message)
                for name, value in (_SAFE_HEADERS | {"X-Request-ID": request.state.request_id}).items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            await self._app(scope, receive, send_with_headers)
        except Exception as fault:
            if status:
                raise
            await problem_response(request, as_refusal(fault))(scope, receive, send_with_headers)
        finally:
            self._record(request, status, time.perf_counter() - started)

    def _record(self, request: Request, status: int, seconds: float) -> None:
        route = getattr(request.scope.get("route"), "path", "unmatched")
        method = request.method if request.method in HTTPMethod.__members__ else "OTHER"
        self._metrics.observe(method, route, status, seconds)
        fields = {"request_id": request.state.request_id, "method": method, "route": route, "status": status}
        fields |= {"ms": round(seconds * 1000, 1), "key_id": getattr(request.state, "key_id", None)}
        if problem := getattr(request.state, "problem", None):
            fields |= fault_fields(problem)
        log.log(logging.ERROR if status >= 500 else logging.INFO, "request", extra={"fields": fields})


class Lingering:
    """After an answer that came before the end of the body, discards the rest for a while and then closes.

    Closing at once would reset the connection, and a client that is still sending would never see why it was refused.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(raw=scope.get("headers", []))
        unread = "transfer-encoding" in headers or headers.get("content-length", "0") != "0"

        async def receive_and_watch() -> Message:
            nonlocal unread
            message = await receive()
            unread = unread and message.get("more_body", False)
            return message

        async def send_and_linger(message: Message) -> None:
            if unread and message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Connection"] = "close"
            elif unread and not message.get("more_body"):
                await send({**message, "more_body": True})
                with suppress(TimeoutError):
                    async with asyncio.timeout(_LINGER_SECONDS):
                        while unread:
                            await asyncio.wait_for(receive_and_watch(), _LINGER_SILENCE_SECONDS)
                message = {"type": "http.response.body"}
            await send(message)

        await self._app(scope, receive_and_watch, send_and_linger)
