"""Requests per minute for each key, as a token bucket that holds a minute's worth."""

import math
import time

from tabreg.api.settings import Settings
from tabreg.documents.errors import BusyError


class Throttle:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._buckets: dict[str, tuple[float, float]] = {}

    def admit(self, key_id: str) -> None:
        capacity, now = self._settings.max_requests_per_minute, time.monotonic()
        tokens, then = self._buckets.get(key_id, (capacity, now))
        tokens = min(capacity, tokens + (now - then) * capacity / 60)
        if tokens < 1:
            refusal = self._settings.exceeded("max_requests_per_minute", "This key is making too many requests")
            wait = math.ceil((1 - tokens) * 60 / capacity)
            raise BusyError(refusal.code, refusal.detail, retry_after=wait, **refusal.extra)
        self._buckets[key_id] = (tokens - 1, now)
