"""What an unplanned exception becomes. Its message could quote a row, so only its type and place are kept."""

import errno
import traceback

from tabreg.documents.errors import TabregError, UnavailableError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class InternalError(TabregError):
    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.trace: list[str] = []


def as_refusal(fault: BaseException) -> TabregError:
    if isinstance(fault, TabregError):
        return fault
    if isinstance(fault, OSError) and fault.errno in _NO_ROOM:
        return UnavailableError("storage_full", "The server's disk is full. Nothing was stored; try again later.")
    if isinstance(fault, MemoryError):
        return UnavailableError("out_of_memory", "The server ran out of memory. Nothing was stored.")
    error = InternalError("internal_error", "tabreg has a fault. Give the operator this answer's request id.")
    frames = traceback.extract_tb(fault.__traceback__)
    error.trace = [*(f"{frame.filename}:{frame.lineno} {frame.name}" for frame in frames), type(fault).__name__]
    return error
