"""Whether a Dask cluster can do the work. Dask itself waits for ever for a worker, and fails obscurely on imports."""

import time
from collections.abc import Callable, Iterator
from importlib.metadata import version
from typing import Any

from tabreg.documents.base import listed
from tabreg.documents.errors import UnavailableError

# Long enough for an adaptive cluster to start a worker, and short enough to be taken for an answer.
WORKER_WAIT_SECONDS = 20.0
_POLL_SECONDS = 0.1


def require_ready(client: Any, wait: float, report: Callable[[str], None]) -> None:
    """The scheduler unpickles the tasks too, so it needs tabreg as the workers do."""

    def installed() -> str | None:
        # Nested, so that it is pickled by value and runs where tabreg is missing.
        from importlib import import_module, metadata

        try:
            import_module("tabreg.tabulate.cluster")
            return metadata.version("tabreg")
        except ImportError:
            return None

    _require_this_version("scheduler", {client.scheduler.address: client.run_on_scheduler(installed)})
    if not client.nthreads():
        report(f"The cluster has no worker. Waiting for one, for up to {wait:g} s.")
        # An adaptive cluster starts a worker only when there is a task.
        gathered(client, [client.submit(int, pure=False)], wait)
    workers = client.run(installed)
    _require_this_version("worker", workers)
    report(f"The cluster is ready. Workers: {len(workers):,}.")


def gathered(client: Any, futures: list[Any], wait: float) -> list[Any]:
    list(as_finished(client, futures.copy(), wait))
    return list(client.gather(futures))


def as_finished(client: Any, futures: list[Any], wait: float) -> Iterator[int]:
    """How many are done, after each one. It empties the list, since a result that is referred to stays in memory."""
    pending = set(futures)
    futures.clear()
    done = 0
    worker_seen = time.monotonic()
    while pending:
        time.sleep(_POLL_SECONDS)
        finished = {future for future in pending if future.done()}
        pending -= finished
        yield from range(done + 1, done + len(finished) + 1)
        done += len(finished)
        if finished or client.nthreads():
            worker_seen = time.monotonic()
        elif time.monotonic() - worker_seen > wait:
            address = client.scheduler.address
            raise UnavailableError(
                "cluster_unavailable",
                f"The Dask cluster at {address} has had no worker for {wait:g} s. Start one with "
                f"`dask worker {address}`, or wait longer with --worker-wait.",
            )


def _require_this_version(kind: str, found: dict[str, str | None]) -> None:
    ours = version("tabreg")
    if wrong := {address: theirs for address, theirs in found.items() if theirs != ours}:
        theirs = next(iter(wrong.values()))
        places = listed(address for address in wrong if wrong[address] == theirs)
        fault = f"has tabreg {theirs}" if theirs else "cannot import tabreg"
        advice = f"Install tabreg[dask]=={ours} on the scheduler and every worker, and restart them."
        raise UnavailableError("cluster_unavailable", f"The Dask {kind} at {places} {fault}. {advice}")
