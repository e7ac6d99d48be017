import pytest

from tests.api.helpers import Office, csv, ok, people, problem
from tests.helpers import client_for, unique


def test_every_list_is_whole_by_default_and_its_pages_add_up_to_it(live_server):
    with Office(live_server) as office, client_for(live_server, live_server.new_key("admin", unique())) as admin:
        published, open_dataset, _ = office.published(), office.declare(), office.declare()
        for number in range(3):
            ok(office.upload(open_dataset, csv(people(50, seed=number)), f"part {number}"))
            ok(office.publish(published, name=unique()))
            live_server.new_key("analyst", unique())
        lists = ["custodian/datasets", f"custodian/datasets/{open_dataset}/parts", "custodian/releases"]
        for http, path in [*((office.http, each) for each in [*lists, "analyst/releases"]), (admin, "admin/keys")]:
            whole = ok(http.get(f"/v1/{path}?anything=else"))
            pages = [ok(http.get(f"/v1/{path}?limit=2&offset={at}")) for at in (0, 2, len(whole))]
            assert len(whole) >= 3
            assert pages == [whole[:2], whole[2:4], []]
            problem(http.get(f"/v1/{path}?limit=0"), 422, "invalid_request")


@pytest.mark.parametrize(("page", "names"), [({}, "abc"), ({"limit": 2}, "ab"), ({"offset": 1}, "bc")])
def test_the_client_asks_for_a_page(client, page, names):
    for name in "cab":
        client.declare({"name": name, "outcome": {"name": "y"}, "factors": [{"name": "x"}]})
    assert [each.name for each in client.datasets(**page)] == list(names)
