import math

import pytest

from tabreg.disclosure.recoding import effort


@pytest.fixture(autouse=True)
def no_clock(monkeypatch):
    """However slow the machine is, only the work that is charged ends a search."""
    monkeypatch.setattr(effort, "_LAST_RESORT", math.inf)
