import io
import os
from importlib import import_module

import pytest

from tabreg.documents.errors import InputError
from tabreg.read.child import Guard, in_child

PARSERS = """
import time

def stalls(file):
    time.sleep(60)
    yield

def hoards(file):
    yield len(bytearray(1 << 29))
"""


def diagnose(crash):
    return InputError("slow" if crash.timed_out else "greedy" if b"MemoryError" in crash.complaints else "other", "")


@pytest.mark.parametrize(
    ("parser", "guard", "code"),
    [("stalls", Guard(diagnose, seconds=0.3), "slow"), ("hoards", Guard(diagnose, memory_bytes=1 << 27), "greedy")],
)
def test_a_parser_is_held_to_its_time_and_memory(parser, guard, code, tmp_path, monkeypatch):
    (tmp_path / "wayward_parsers.py").write_text(PARSERS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    with pytest.raises(InputError) as caught:
        list(in_child(getattr(import_module("wayward_parsers"), parser), io.BytesIO(b"rows"), guard=guard))
    assert caught.value.code == code
