"""A published table's questions on the command line, and in the Python client."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import tabreg
from tabreg.cli.questions import as_flags

TABLE = "size,Firms,Number of jobs\n1-9,700,2100\n10-49,200,4400\n50+,30,5100\nIt's $(dormant),11,0\n"


def pasted(refusal, label):
    lines = refusal.err.splitlines()
    return shlex.split(lines[next(at for at, line in enumerate(lines) if line.strip().startswith(label)) + 1])


@pytest.mark.parametrize("command", [("read-table",), ("fit", "log(staff) ~ 1")])
def test_off_a_terminal_each_choice_is_printed_as_flags_that_work(run, command):
    Path("firms.csv").write_text(TABLE)
    done = run(*command, "firms.csv")
    flags = []
    for label in ("The outcome is size", "Count Firms", "Leave out")[command[0] == "read-table" :]:
        assert (done.code, done.out) == (3, "")
        flags = pasted(done, label)
        done = run(*command, "firms.csv", *flags)
    assert done.code == 0
    assert "930" in done.out


def test_flags_for_each_kind_of_option():
    options = {"cumulative": False, "as_counts": True, "table": 2, "omit": ["a=b c", "a=d"]}
    assert as_flags(options) == "--no-cumulative --as-counts --table 2 --omit 'a=b c' --omit a=d"


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_on_a_terminal_the_command_asks(tmp_path):
    import pty

    (tmp_path / "firms.csv").write_text(TABLE)
    user, terminal = pty.openpty()
    os.write(user, b"9\n1\n1\n")
    command = [sys.executable, "-m", "tabreg", "read-table", tmp_path / "firms.csv", "--format", "json"]
    done = subprocess.run(command, stdin=terminal, stderr=terminal, stdout=subprocess.PIPE, timeout=60, check=True)
    shown = os.read(user, 10_000).decode()
    os.close(terminal)
    os.close(user)
    assert json.loads(done.stdout)["tabulation"]["count"] == [700, 200, 30]
    assert done.stdout.startswith(b"{")
    assert "  1. Count Firms (941)" in shown
    assert "To read it so again, give: --omit" in shown


def test_the_client_and_the_library_give_the_same_choices(client):
    for read_table in (client.read_table, tabreg.read_table):
        options = {}
        for label in ("Count Firms (941)", 'Leave out "It\'s $(dormant)" (11)'):
            with pytest.raises(tabreg.InputError) as refusal:
                read_table(TABLE.encode(), **options)
            assert refusal.value.choices[0]["label"] == label
            assert label in refusal.value.__notes__[0]
            options = refusal.value.choices[0]["options"]
        assert read_table(TABLE.encode(), **options).tabulation.count == [700, 200, 30]
