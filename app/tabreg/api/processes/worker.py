"""A work process: runs the jobs that the server sends it over a socket, one at a time.

A message is an 8-byte length, perhaps with an open file attached, and then that many bytes of pickle.
"""

import importlib
import io
import os
import pickle
import signal
import socket
import sys
import threading
from typing import Any, BinaryIO

from tabreg.api.context import Answer, Call
from tabreg.api.faults import as_refusal
from tabreg.api.settings import pin_spool_folder
from tabreg.documents.errors import TabregError
from tabreg.store.database import Database

HEADER_BYTES = 8


def main() -> None:
    import resource

    # The server decides when work stops, so that a graceful shutdown can finish it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.Thread(target=_exit_with_server, daemon=True).start()
    # Rows must not reach the disk in a core dump, nor the log in a native library's panic message.
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    channel = socket.socket(fileno=int(sys.argv[1]))
    channel.set_inheritable(False)
    (settings, modules), _ = _receive(channel)
    for module in modules:
        importlib.import_module(module)
    pin_spool_folder()
    database = Database(settings.database_url)
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())
    _send(channel, None)
    while True:
        (job, caller, content), file = _receive(channel)
        outcome: Answer | TabregError
        with file or io.BytesIO(content) as body:
            try:
                outcome = job(Call(settings, database, caller, body))
            except BaseException as fault:  # A panic in a Rust library is no Exception.
                outcome = as_refusal(fault)
        _send(channel, outcome)
        del outcome, content


def _exit_with_server() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _receive(channel: socket.socket) -> tuple[Any, BinaryIO | None]:
    header, descriptors, _, _ = socket.recv_fds(channel, HEADER_BYTES, 1)
    if not header:
        os._exit(0)
    message = pickle.loads(channel.recv(int.from_bytes(header), socket.MSG_WAITALL))
    return message, os.fdopen(descriptors[0], "rb") if descriptors else None


def _send(channel: socket.socket, message: object) -> None:
    payload = pickle.dumps(message)
    channel.sendall(len(payload).to_bytes(HEADER_BYTES) + payload)


if __name__ == "__main__":
    main()
