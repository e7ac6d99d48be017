"""A program written against a released version keeps working. The text files beside this one are never rewritten."""

import inspect
from pathlib import Path

import pytest

import tabreg
from tabreg.documents import errors
from tests.surface.record import REQUIRES, surface

RECORDS = sorted(Path(__file__).parent.glob("*.txt"))


def breaks(released, current):
    """What is no longer on offer, and what is newly required of something that was released."""
    gone = {line for line in released - current if not line.startswith(REQUIRES)}
    required = {line for line in current - released if line.startswith(REQUIRES)}
    return sorted(gone | {line for line in required if line.removeprefix(REQUIRES).partition(" <- ")[0] in released})


@pytest.fixture(scope="module")
def current():
    return surface()


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.stem)
def test_nothing_released_is_gone_or_newly_required(record, current):
    assert breaks(set(record.read_text("utf-8").splitlines()), current) == []


def test_a_lost_name_and_a_newly_required_argument_are_breaks(current, monkeypatch):
    monkeypatch.setattr(tabreg, "__all__", [name for name in tabreg.__all__ if name != "Tables"])
    monkeypatch.setattr(tabreg.Client, "withdraw", lambda self, release: None)
    monkeypatch.setattr(tabreg.Client.withdraw, "__module__", tabreg.Client.__module__)
    assert {
        "python tabreg.Tables",
        "python tabreg.Client.withdraw(name=)",
        "requires python tabreg.Client.withdraw <- release",
    } <= set(breaks(current, surface()))


def test_every_error_class_is_exported():
    classes = [each for _, each in inspect.getmembers(errors, inspect.isclass) if issubclass(each, errors.TabregError)]
    assert [getattr(tabreg, each.__name__) for each in classes] == classes
