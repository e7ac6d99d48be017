"""Two server processes on one database, asked for conflicting things at the same moment."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tabreg.cli.local_server import LocalServer
from tests.api.helpers import Office, csv, ok, people
from tests.helpers import unique

ROUNDS = range(6)


@pytest.fixture(scope="session")
def replica(server, tmp_path_factory):
    with LocalServer(tmp_path_factory.mktemp("replica"), {"TABREG_DATABASE_URL": server.database_url}) as running:
        yield running


@pytest.fixture
def twin(office, replica):
    """The same custodian, talking to the other process."""
    with Office(replica, office.owner, office.key) as same:
        yield same


def together(*calls):
    start = threading.Barrier(len(calls))

    def run(call):
        start.wait()
        return call()

    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(run, calls))


def codes(answers):
    return sorted(answer.json().get("code", "done") if answer.content else "done" for answer in answers)


@pytest.mark.parametrize("seed", ROUNDS)
def test_an_upload_is_in_the_release_or_is_refused(office, twin, seed):
    dataset, late = office.loaded(), csv(people(100, seed + 1))
    upload, release = together(lambda: office.upload(dataset, late, "late"), lambda: twin.publish(dataset))
    assert codes([upload]) in (["done"], ["dataset_published"])
    counted = sum(part["rows_used"] for part in office.parts(dataset))
    assert ok(release)["tables"]["n"] == counted == (700 if upload.is_success else 600)


@pytest.mark.parametrize("seed", ROUNDS)
def test_of_two_releases_one_record_apart_only_one_gets_through(office, twin, seed):
    whole, short = office.loaded(people(seed=seed)), office.loaded(people(seed=seed)[1:])
    assert codes(together(lambda: office.publish(whole), lambda: twin.publish(short))) == ["disclosure_risk", "done"]


def test_racing_private_releases_cannot_overspend(office, twin):
    dataset = office.loaded(outcome={"name": "income", "bounds": [0, 80]}, budget={"epsilon": 1})
    protection = {"mode": "private", "epsilon": 1}
    calls = [
        lambda each=each: each.publish(dataset, name=unique(), protection=protection) for each in [office, twin] * 3
    ]
    assert codes(together(*calls)) == ["budget_exhausted"] * 5 + ["done"]


def test_two_owners_racing_for_one_release_name(office, replica):
    with Office(replica) as other:
        name, ours, theirs = unique(), office.loaded(), other.loaded()
        answers = together(lambda: office.publish(ours, name=name), lambda: other.publish(theirs, name=name))
    assert codes(answers) == ["done", "release_exists"]


def test_the_same_bytes_racing_under_two_names_are_counted_once(office, twin):
    dataset, content = office.declare(), csv(people())
    answers = together(lambda: office.upload(dataset, content, "a"), lambda: twin.upload(dataset, content, "b"))
    assert codes(answers) == ["done", "duplicate_part"]


@pytest.mark.parametrize("seed", ROUNDS)
def test_a_delete_against_an_upload_and_a_release(office, twin, seed):
    dataset, late = office.loaded(), csv(people(100, seed + 1))
    upload, release, deleted = together(
        lambda: office.upload(dataset, late, "late"),
        lambda: office.publish(dataset),
        lambda: twin.http.delete(f"/v1/custodian/datasets/{dataset}"),
    )
    ok(deleted, 204)
    assert set(codes([upload, release])) <= {"done", "not_found", "dataset_published"}
    assert office.fit(release=dataset).is_success == release.is_success
    assert office.parts(office.declare(name=dataset)) == []
