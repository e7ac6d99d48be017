"""The program that `child.in_child` starts. It loads only the parser's own module, so that it starts quickly."""

import os
import pickle
import sys
from contextlib import suppress


def _serve(request_descriptor: int, memory_bytes: int) -> None:
    import resource

    # A core dump would put the rows on disk.
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with os.fdopen(request_descriptor, "rb") as request:
        parse, arguments = pickle.load(request)
    with suppress(ValueError, OverflowError):
        resource.setrlimit(resource.RLIMIT_DATA, (memory_bytes, memory_bytes))
    try:
        sys.stdin.buffer.seek(0)
        for answer in parse(sys.stdin.buffer, *arguments):
            pickle.dump(answer, sys.stdout.buffer)
    except Exception as error:
        from tabreg.documents.errors import TabregError

        if not isinstance(error, TabregError):
            raise
        pickle.dump(error, sys.stdout.buffer)


if __name__ == "__main__":
    _serve(*map(int, sys.argv[1:]))
