"""Receives a request's body in bounded memory."""

import asyncio
import tempfile
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from typing import BinaryIO

from fastapi import Request
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from tabreg.api.settings import Settings
from tabreg.documents.errors import InputError, StalledError

_HELD_IN_MEMORY = 1 << 20


@asynccontextmanager
async def spooled_body(request: Request, settings: Settings, limit: str) -> AsyncIterator[bytes | BinaryIO]:
    """A small body as bytes; a large one as a file with no name, which not even a kill can leave behind."""
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise InputError("invalid_request", "Send the file itself as the body, not a form: curl --data-binary @FILE.")
    settings.require(limit, int(request.headers.get("content-length", 0)), "The body is too large")
    with ExitStack() as stack:
        held, size = bytearray(), 0
        file: BinaryIO | None = None
        async for chunk in _chunks(request, settings):
            size += len(chunk)
            settings.require(limit, size, "The body is too large")
            held += chunk
            if len(held) >= _HELD_IN_MEMORY:
                file = file or stack.enter_context(tempfile.TemporaryFile())
                await run_in_threadpool(file.write, held)
                held.clear()
        if file is not None:
            file.write(held)
            file.flush()
            file.seek(0)
        yield file or bytes(held)


async def _chunks(request: Request, settings: Settings) -> AsyncIterator[bytes]:
    stream = request.stream()
    while True:
        try:
            async with asyncio.timeout(settings.max_stall_seconds):
                chunk = await anext(stream, None)
        except TimeoutError:
            detail = settings.exceeded("max_stall_seconds", "The body stopped arriving").detail
            raise StalledError("body_incomplete", detail) from None
        except ClientDisconnect:
            raise StalledError("body_incomplete", "The client hung up before the end of the body.") from None
        if chunk is None:
            return
        yield chunk
