"""How long the search for ways out may take."""

import time

# With the check itself and the pricing, this keeps an answer within five seconds.
_SECONDS = 2.5


class Effort:
    """In this thread's processor time, so that a busy server finds what an idle one does."""

    def __init__(self, seconds: float = _SECONDS) -> None:
        self._end = time.thread_time() + seconds

    @property
    def is_spent(self) -> bool:
        return time.thread_time() >= self._end

    def share(self, part: float) -> "Effort":
        """So much of what is left."""
        return Effort(part * (self._end - time.thread_time()))
