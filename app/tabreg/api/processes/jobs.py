"""Takes a request's work off the event loop, within the key's share."""

import asyncio
import io
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO, Literal, get_args
from weakref import WeakValueDictionary

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool

from tabreg.api.context import Answer, Call, Job
from tabreg.api.processes.pool import WorkPool
from tabreg.api.settings import Settings
from tabreg.api.spool import spooled_body
from tabreg.documents.errors import BusyError
from tabreg.documents.service import Key
from tabreg.store.database import Database

# Each lane has its own processes, so a fit never waits behind an upload. Only quick work has a time limit.
Lane = Literal["quick", "bulk"]

# A fit watches its own deadline between iterations, and is killed only if one step overruns it.
_GRACE_SECONDS = 2


class Jobs:
    def __init__(self, settings: Settings, database: Database, modules: Sequence[str]) -> None:
        """Work processes import `modules` before they take a job."""
        self._settings, self._database = settings, database
        self._pools = {lane: WorkPool(settings, modules) for lane in get_args(Lane)}
        self._under_way: Counter[str] = Counter()
        self._turns: WeakValueDictionary[tuple[str, Lane], asyncio.Semaphore] = WeakValueDictionary()

    def start(self) -> None:
        for pool in self._pools.values():
            pool.grow()

    async def close(self) -> None:
        for pool in self._pools.values():
            await pool.close()

    async def respond(
        self, request: Request, caller: Key, job: Job, lane: Lane, limit: str = "max_json_bytes"
    ) -> Response:
        """`limit` names the setting that bounds the body."""
        with self._admitted(caller):
            async with spooled_body(request, self._settings, limit) as body, self._turn(caller, lane):
                answer = await self._run(job, caller, body, lane)
        return Response(answer.content, answer.status, media_type=answer.media_type)

    async def _run(self, job: Job, caller: Key, body: bytes | BinaryIO, lane: Lane) -> Answer:
        if not self._settings.work_processes:
            file = io.BytesIO(body) if isinstance(body, bytes) else body
            return await run_in_threadpool(job, Call(self._settings, self._database, caller, file))
        seconds = self._settings.max_fit_seconds + _GRACE_SECONDS if lane == "quick" else None
        try:
            return await self._pools[lane].run(job, caller, body, seconds)
        except TimeoutError:
            raise self._settings.exceeded("max_fit_seconds", "The work took too many seconds") from None

    @contextmanager
    def _admitted(self, caller: Key) -> Iterator[None]:
        if self._under_way[caller.id] >= self._settings.max_jobs_per_key:
            refusal = self._settings.exceeded("max_jobs_per_key", "This key has too much work under way")
            raise BusyError(refusal.code, refusal.detail, **refusal.extra)
        self._under_way[caller.id] += 1
        try:
            yield
        finally:
            self._under_way[caller.id] -= 1

    def _turn(self, caller: Key, lane: Lane) -> asyncio.Semaphore:
        """One key leaves a process of each lane to the others."""
        return self._turns.setdefault((caller.id, lane), asyncio.Semaphore(max(self._settings.work_processes - 1, 1)))
