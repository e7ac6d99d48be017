import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[2]
TABLE = ROOT / "examples" / "income_table.csv"
SURVEY = ROOT / "examples" / "survey.csv"


def people(size=400, seed=0):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame({"sex": random.choice(["f", "m"], size), "area": random.choice(["a", "b", "c"], size)})
    return frame.assign(income=random.normal(50, 8, size) + 5 * (frame.sex == "m"))


def spec_for(name="d", **changes):
    return {"name": name, "outcome": {"name": "income"}, "factors": [{"name": "sex"}, {"name": "area"}]} | changes


def estimates(fit):
    return [row.estimate for row in fit.coefficients]


def with_later_fields(value):
    """As a later service might answer: a new field in every document, though not in maps such as `dropped`."""
    if isinstance(value, list):
        return [with_later_fields(each) for each in value]
    if not isinstance(value, dict):
        return value
    added = {"added_later": 1} if value.keys() & {"name", "term", "n", "mode"} else {}
    return {key: with_later_fields(each) for key, each in value.items()} | added


class Relay(ThreadingHTTPServer):
    """Stands on loopback before the real server. `faults` maps a request's number to what goes wrong with it:

    "lost" passes it on and hangs up; "cut" hangs up at once; (status, headers, body) answers in the server's place.
    """

    def __init__(self, upstream):
        super().__init__(("127.0.0.1", 0), _Relaying)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.upstream = httpx.Client(base_url=upstream, timeout=120, trust_env=False)
        self.faults, self.seen, self.rewrite = {}, [], None
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def fail_next(self, *faults):
        self.faults = dict(enumerate(faults, len(self.seen)))


class _Relaying(BaseHTTPRequestHandler):
    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fault = self.server.faults.get(len(self.server.seen))
        self.server.seen.append((self.command, self.path, body))
        if fault in (None, "lost"):
            answer = self.server.upstream.request(self.command, self.path, content=body, headers=dict(self.headers))
            content = json.dumps(self.server.rewrite(answer.json())).encode() if self.server.rewrite else answer.content
            fault = fault or (answer.status_code, {}, content)
        if isinstance(fault, tuple):
            status, headers, content = fault
            self.send_response(status)
            for name, value in (headers | {"Content-Length": len(content)}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)

    do_GET = do_POST = do_PUT = do_DELETE = relay

    def log_message(self, *_):
        pass
