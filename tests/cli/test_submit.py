import json
from pathlib import Path

import pytest

from tests.client.helpers import SURVEY, people, spec_for
from tests.helpers import unique

pytestmark = pytest.mark.usefixtures("online")


@pytest.fixture
def submit(run):
    """In a folder with a.csv (400 rows), b.csv (300) and spec.json."""
    people(400, 1).to_csv("a.csv", index=False)
    people(300, 2).to_csv("b.csv", index=False)
    write_spec()
    return lambda *arguments: run("submit", "--spec", "spec.json", *arguments)


def write_spec(**changes):
    Path("spec.json").write_text(json.dumps(spec_for(**changes)))


def uploads(relay):
    return sum(method == "PUT" for method, *_ in relay.seen)


def test_a_second_run_sends_and_publishes_nothing(submit, relay, client):
    name = unique()
    first, second = (submit("a.csv", "b.csv", "--publish", name) for _ in range(2))
    assert (first.code, second.code, uploads(relay)) == (0, 0, 2)
    assert "already published" in second.out
    assert client.release(name).content_hash in first.out
    assert submit("a.csv", "b.csv", "--publish", name, "--round-to", "5").code == 3


@pytest.mark.parametrize("fault", ["cut", "lost"])
def test_a_run_after_a_failure_at_any_request_finishes_the_job(submit, relay, client, fault):
    assert submit("a.csv", "b.csv", "--publish", unique()).code == 0
    for failing in range(len(relay.seen)):
        name = unique()
        write_spec(name=name)
        relay.fail_next(*[None] * failing, fault, *["cut"] * 5)
        assert submit("a.csv", "b.csv", "--publish", name).code == 1
        assert submit("a.csv", "b.csv", "--publish", name).code == 0
        assert client.release(name).tables.n == 700


def test_a_refusal_is_explained_and_merges_are_accepted_again_and_again(submit, client):
    write_spec(factors=[{"name": "sex"}, {"name": "region"}])
    name = unique()
    refused = submit(SURVEY, "--publish", name)
    assert (refused.code, refused.out, client.own_releases()) == (4, "", [])
    assert "Unsafe: The cell region = 'islands'" in refused.err
    assert "Suggested: in 'region', merge 'islands'" in refused.err
    assert [submit(SURVEY, "--publish", name, "--accept-merges").code for _ in range(2)] == [0, 0]
    assert len(client.release(name).tables.factors[1].levels) == 3


@pytest.mark.parametrize(("choice", "n"), [("delete", 400), ("keep", 700)])
def test_a_part_from_an_earlier_run_is_never_published_unasked(submit, client, choice, n):
    name = unique()
    assert submit("a.csv", "b.csv").code == 0
    stopped = submit("a.csv", "--publish", name)
    assert (stopped.code, client.own_releases()) == (3, [])
    assert "'b.csv'" in stopped.err
    assert [submit("a.csv", "--publish", name, "--other-parts", choice).code for _ in range(2)] == [0, 0]
    assert client.release(name).tables.n == n


def test_changed_swapped_and_renamed_files_and_new_flags_replace_their_parts(submit, client):
    def held():
        return {part.name: (part.rows_used, part.options) for part in client.parts("d")}

    submit("a.csv", "b.csv")
    Path("a.csv").replace("b.csv")
    people(350, 3).to_csv("a.csv")
    assert submit("a.csv", "b.csv").code == 0
    assert held() == {"a.csv": (350, {}), "b.csv": (400, {})}
    Path("old").mkdir()
    Path("b.csv").replace("old/a.csv")
    assert submit("a.csv", "old/a.csv", "--decimal", ".").code == 0
    assert held() == {f"{Path.cwd().name} > a.csv": (350, {"decimal": "."}), "old > a.csv": (400, {"decimal": "."})}


def test_new_rows_for_a_published_dataset_are_an_error(submit):
    name = unique()
    submit("a.csv", "b.csv", "--publish", name)
    assert submit("a.csv", "--publish", name).code == 3
    people(401, 1).to_csv("a.csv")
    stopped = submit("a.csv", "b.csv", "--publish", name)
    assert (stopped.code, stopped.out) == (3, "")
    assert "does not hold 'a.csv'" in stopped.err


def test_a_corrected_spec_replaces_the_old_unless_something_would_be_lost(submit, client):
    write_spec(outcome={"name": "incme"})
    wrong = submit("a.csv")
    assert (wrong.code, "a.csv: The file has no column 'incme'" in wrong.err) == (3, True)
    write_spec()
    assert submit("a.csv", "b.csv").code == 0
    write_spec(factors=[{"name": "sex"}])
    assert submit("a.csv").code == 3
    assert submit("a.csv", "b.csv", "--publish", unique()).code == 0
    write_spec()
    assert submit("a.csv", "b.csv", "--other-parts", "delete").code == 3
    assert client.dataset("d").published


def test_a_private_release_spends_its_budget_once_and_then_is_refused(submit, client):
    outcome, factors = {"name": "income", "bounds": [0, 100]}, [{"name": "sex", "levels": ["f", "m"]}]
    write_spec(outcome=outcome, factors=factors, budget={"epsilon": 1})
    name = unique()
    assert [submit("a.csv", "--epsilon", "1", "--publish", name).code for _ in range(2)] == [0, 0]
    assert client.release(name).protection.mode == "private"
    assert submit("a.csv", "--epsilon", "1", "--publish", unique()).code == 4


def test_wrong_input_stops_before_anything_is_sent(submit, relay, monkeypatch):
    Path("copy.csv").write_bytes(Path("a.csv").read_bytes())
    Path("options.json").write_text('{"protction": {"mode": "rounded"}}')
    assert submit("a.csv", "copy.csv").code == 3
    assert submit("a.csv", "--options", "options.json").code == 3
    assert submit("a.csv", "--publish", "a name").code == 3
    assert submit("a.csv", "--publish", "").code == 3
    assert submit("a.csv", "--epsilon", "1", "--round-to", "5").code == 2
    assert submit("absent.csv").code == 2
    monkeypatch.setenv("TABREG_KEY", "")
    assert "TABREG_KEY" in submit("a.csv").err
    assert relay.seen == []


def test_listing_downloading_fitting_and_withdrawing(submit, run):
    name = unique()
    submit("a.csv", "--publish", name)
    assert "income ~ sex + area" in next(line for line in run("releases").out.splitlines() if name in line)
    assert name in [each["name"] for each in json.loads(run("releases", "--format", "json").out)]
    on_service = run("fit", "income ~ area", name)
    for file in ("r.json", "r.csv"):
        assert run("releases", name, "--output", file).code == 0
        assert run("fit", "income ~ area", file).out == on_service.out != ""
        assert run("fit", "wage ~ area", file).code == 3
    assert run("withdraw", name).code == 0
    assert "There is no file" in run("fit", "income ~ area", name).err
    assert "was withdrawn" in submit("a.csv", "--publish", name).err


def test_a_terminal_gets_a_progress_bar(submit, monkeypatch):
    assert "\x1b" not in submit("a.csv").err
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert "Counting b.csv" in submit("a.csv", "b.csv").err


def test_a_release_s_report_and_population(submit, run, client):
    name = unique()
    assert submit("a.csv", "--publish", name).code == 0
    assert json.loads(run("report", name).out)["content_hash"] == client.release(name).content_hash
    assert run("report", name, "--output", "report.html").code == 0
    assert f"<h1>Checking report of {name}</h1>" in Path("report.html").read_text("utf-8")
    assert [run("population", each, "--release", name).code for each in ("north", "north", "south")] == [0, 0, 3]
    assert [each.population for each in client.own_releases()] == ["north"]
    assert "already published" in submit("a.csv", "--publish", name).out
