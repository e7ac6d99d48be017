import sys
import time
from types import SimpleNamespace

import pytest

import tabreg
from tabreg.cli.main import main
from tabreg.client import transport
from tests.client.helpers import Relay
from tests.helpers import unique


@pytest.fixture
def key(live_server):
    """Of a custodian that owns nothing yet."""
    return live_server.new_key("custodian", unique("owner"))


@pytest.fixture
def relay(live_server):
    with Relay(live_server.url) as server:
        yield server
        server.shutdown()
        server.upstream.close()


@pytest.fixture
def pauses(monkeypatch):
    """The client's pauses between tries, which are noted and not taken."""
    taken = []
    monkeypatch.setattr(transport, "time", SimpleNamespace(sleep=taken.append, time=time.time))
    return taken


@pytest.fixture
def client(relay, key, pauses):
    with tabreg.Client(relay.url, key) as opened:
        yield opened


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """The command line, in this process and in an empty folder. It has no key unless the test uses `online`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TABREG_KEY", raising=False)

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["tabreg", *map(str, arguments)])
        monkeypatch.setattr(sys, "excepthook", sys.excepthook)
        with pytest.raises(SystemExit) as stopped:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stopped.value.code, out=out, err=err)

    return command


@pytest.fixture
def online(run, monkeypatch, relay, key, pauses):
    monkeypatch.setenv("TABREG_URL", relay.url)
    monkeypatch.setenv("TABREG_KEY", key)
