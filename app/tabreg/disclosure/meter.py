"""Work that the size of the tables does not foretell. Rules report it here, for the search for ways out to budget by.

It is in nominal microseconds and never read from a clock, so it is the same on every machine.
"""

from contextvars import ContextVar

_SPENT = ContextVar("spent", default=0)


def spend(work: float) -> None:
    _SPENT.set(_SPENT.get() + round(work))


def spent() -> int:
    """By this thread, ever."""
    return _SPENT.get()
