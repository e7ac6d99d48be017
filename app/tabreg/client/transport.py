"""One request to its answer: retried while that is safe and may help, with a problem raised as its error."""

import random
import time
from collections.abc import Callable, Iterator, Mapping
from email.utils import parsedate_to_datetime
from itertools import count
from typing import Any, BinaryIO

import httpx

from tabreg.documents.errors import InputError, NotFoundError, TabregError, UnavailableError

# Told the bytes sent so far, and the bytes in all. A retry starts it again from 0.
Progress = Callable[[int, int], object]

_CHUNK_BYTES = 1 << 20
_CONNECT_SECONDS = 10
_FIRST_WAIT_SECONDS, _LONGEST_WAIT_SECONDS = 0.5, 120
# 502 and 504 come from a proxy whose service is restarting.
_PASSING = {408, 429, 502, 503, 504}
_ERRORS = {error.status: error for error in reversed(TabregError.__subclasses__())} | {500: TabregError}


class Transport:
    """Every route that the client uses can be repeated without harm, so a lost answer is asked for again."""

    def __init__(self, url: str, key: str, timeout: float | None, retries: int) -> None:
        base = _parsed(url)
        self.url, self._retries = str(base.copy_with(userinfo=b"")).rstrip("/"), retries
        self._http = httpx.Client(
            base_url=f"{self.url}/v1",
            headers={"Authorization": f"Bearer {key}"},
            timeout=httpx.Timeout(timeout, connect=_CONNECT_SECONDS),
            # A proxy cannot reach this machine's loopback, and has no need to see the key.
            mounts=dict.fromkeys(["all://127.0.0.1", "all://localhost", "all://[::1]"]),
        )

    def close(self) -> None:
        self._http.close()

    def send(
        self,
        method: str,
        path: str,
        body: str | BinaryIO | None = None,
        query: Mapping[str, Any] | None = None,
        accept: str = "application/json",
        progress: Progress | None = None,
    ) -> bytes:
        """A `body` that is a string is JSON."""
        for attempt in count():
            content, headers = _content(body, progress)
            wait = _FIRST_WAIT_SECONDS * 2 ** min(attempt, 6) * random.uniform(0.5, 1)
            try:
                answer = self._http.request(
                    method, path, content=content, params=query, headers=headers | {"Accept": accept}
                )
            except httpx.RequestError as fault:
                cause = str(fault) or type(fault).__name__
                error: TabregError = UnavailableError("unreachable", f"{self.url} did not answer: {cause}")
            else:
                if answer.is_success:
                    return answer.content
                error, wait = _error_of(answer), max(wait, _retry_after(answer))
                if method == "DELETE" and attempt and isinstance(error, NotFoundError):
                    return b""
                if answer.status_code not in _PASSING:
                    break
            if attempt >= self._retries or wait > _LONGEST_WAIT_SECONDS:
                break
            time.sleep(wait)
        raise error


def _parsed(url: str) -> httpx.URL:
    try:
        parsed = httpx.URL(url.strip())
        if parsed.scheme in ("http", "https") and parsed.host and not parsed.query and not parsed.fragment:
            return parsed.copy_with(path=parsed.path.rstrip("/").removesuffix("/v1"))
    except httpx.InvalidURL:
        pass
    raise InputError(
        "invalid_setting", "The service's address (TABREG_URL) must be like https://HOST or http://HOST:PORT."
    )


def _content(body: str | BinaryIO | None, progress: Progress | None) -> tuple[Any, dict[str, str]]:
    if body is None:
        return None, {}
    if isinstance(body, str):
        return body, {"Content-Type": "application/json"}
    size = body.seek(0, 2)
    return _chunks(body, size, progress), {"Content-Type": "application/octet-stream", "Content-Length": str(size)}


def _chunks(file: BinaryIO, size: int, progress: Progress | None) -> Iterator[bytes]:
    """The size is checked before each chunk goes, so the service never gets the whole of a file that changed."""
    sent = file.seek(0)
    while sent < size:
        chunk = file.read(min(_CHUNK_BYTES, size - sent))
        if not chunk or file.seek(0, 2) != size:
            raise InputError("file_changed", "The file changed while it was being sent. Wait until it is written.")
        sent = file.seek(sent + len(chunk))
        yield chunk
        if progress:
            progress(sent, size)


def _error_of(answer: httpx.Response) -> TabregError:
    try:
        problem = answer.json()
        code, detail = str(problem["code"]), str(problem["detail"])
    except (ValueError, LookupError, TypeError):
        moved = f", to {answer.headers['location']}" if "location" in answer.headers else ""
        return unexpected_answer(f"It was {answer.status_code} {answer.reason_phrase}{moved}")
    error = _ERRORS.get(answer.status_code, TabregError)(code, detail)
    error.extra = {
        name: value for name, value in problem.items() if name not in ("type", "title", "status", "code", "detail")
    }
    return error.with_choices_noted()


def unexpected_answer(what: str) -> TabregError:
    return UnavailableError(
        "unexpected_answer", f"The answer is not tabreg's. {what}. Check the address and any proxy."
    )


def _retry_after(answer: httpx.Response) -> float:
    value = answer.headers.get("retry-after", "0")
    try:
        return int(value) if value.isdecimal() else parsedate_to_datetime(value).timestamp() - time.time()
    except ValueError:
        return 0
