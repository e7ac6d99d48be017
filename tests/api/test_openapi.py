import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import tabreg
from tests.client.helpers import ROOT, SURVEY, TABLE, estimates
from tests.helpers import client_for, unavailable, unique

GENERATING = ROOT / "examples" / "generated_clients"


@pytest.fixture(scope="module")
def document(live_server):
    with client_for(live_server) as http:
        return http.get("/openapi.json").json()


def operations(document):
    return [(method, path, each) for path, methods in document["paths"].items() for method, each in methods.items()]


def test_the_committed_document_is_the_served_one(document, run):
    committed = (ROOT / "docs" / "openapi.json").read_text("utf-8")
    assert json.loads(committed) == document, "Run: tabreg openapi --output docs/openapi.json"
    assert run("openapi").out == committed


def test_operations_are_named_tagged_secured_and_have_typed_errors(document):
    ids = [each["operationId"] for *_, each in operations(document)]
    assert len(set(ids)) == len(ids)
    assert max(map(len, ids)) <= 20
    assert [name for name in document["components"]["schemas"] if not name.isalnum()] == []
    problem = {"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for _, path, each in operations(document):
        is_keyed = path.startswith("/v1/")
        assert each["tags"] == [path.split("/")[2] if is_keyed else "service"]
        assert (each.get("security") == [{"key": []}]) == ("401" in each["responses"]) == is_keyed
        assert all(answer["content"] == problem for status, answer in each["responses"].items() if status >= "400")


def test_every_example_succeeds_in_order(document, live_server):
    custodian, admin = (live_server.new_key(role, unique()) for role in ("custodian", "admin"))
    # A key's id is random, so it is the one value that no example can give.
    known = {}
    for method, path, operation in operations(document):
        places = {each["name"]: each for each in operation.get("parameters", []) if each["in"] == "path"}
        places |= operation.get("requestBody", {}).get("content", {})
        examples = {place: each["examples"] for place, each in places.items() if place not in known}
        with client_for(live_server, admin if "admin" in operation["tags"] else custodian) as http:
            for name in next(iter(examples.values()), [None]):
                values = known | {place: each[name]["value"] for place, each in examples.items()}
                body = {"json": values.get("application/json"), "content": values.get("application/octet-stream")}
                answer = http.request(method, path.format_map(values), **body)
                assert answer.is_success, (operation["operationId"], name, answer.text)
                assert str(answer.status_code) in operation["responses"]
        if operation["operationId"] == "create_key":
            known["key_id"] = answer.json()["id"]


def generate(language, folder):
    command = [sys.executable, GENERATING / "generate.py", "--only", language, "--into", folder]
    done = subprocess.run(command, capture_output=True, text=True)
    if "could not be installed" in done.stderr:
        unavailable("no Node.js, or npm cannot reach its registry")
    assert (done.returncode, "warn" in done.stdout.lower()) == (0, False), done.stdout + done.stderr
    return folder / language


def tell_story(command, prefix, live_server, key, **environment):
    environment |= {"TABREG_URL": live_server.url, "TABREG_KEY": key, "NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1"}
    told = json.loads(subprocess.check_output(command, cwd=ROOT, env=os.environ | environment))
    assert told["refusal"] == ["disclosure_risk", "threshold"]
    assert told["linear"][0] == pytest.approx(pd.read_csv(SURVEY).income.mean())
    households = pd.read_csv(ROOT / "examples" / "households.csv")
    assert told["weighted"][0] == pytest.approx(households.income @ households.weight / households.weight.sum())
    assert told["design"] == ["design", 24]
    table = tabreg.read_table(TABLE)
    assert told["grouped"] == pytest.approx(estimates(tabreg.fit_grouped(table, form="log_linear")))
    assert told["ordinal"] == pytest.approx(estimates(tabreg.fit_ordinal(table)))
    with tabreg.Client(live_server.url, key) as client:
        assert told["tobit"] == pytest.approx(estimates(client.fit_tobit(f"{prefix}-capped")))
        assert told["logit"] == pytest.approx(estimates(client.fit("sex ~ region", f"{prefix}-exact")))


def test_the_story_through_the_generated_python_client(tmp_path, live_server, key):
    folder = generate("python", tmp_path)
    tell_story([sys.executable, GENERATING / "story.py"], "py", live_server, key, PYTHONPATH=str(folder))


def test_the_story_through_the_generated_typescript_client(tmp_path, live_server, key):
    folder = generate("typescript", tmp_path)
    shutil.copy(GENERATING / "story.ts", folder)
    flags = ["--strict", "--skipLibCheck", "--module", "nodenext"]
    subprocess.run(["node", "node_modules/typescript/bin/tsc", *flags, "story.ts"], cwd=folder, check=True)
    tell_story(["node", folder / "story.js"], "ts", live_server, key)
