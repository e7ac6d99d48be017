import gzip
import hashlib
import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula.api as smf

import tabreg
from tabreg.documents import errors
from tabreg.documents.release import ExactProtection
from tests.client.helpers import TABLE, estimates, people, spec_for, with_later_fields
from tests.helpers import unique

BUSY = json.dumps({"code": "limit_exceeded", "detail": "Wait."}).encode()


def published(client, rows, **changes):
    name = client.declare(spec_for(unique(), **changes)).name
    client.upload(name, "all", rows)
    return client.publish(name, name)


def test_a_frame_gives_the_regression_on_its_rows_online_and_offline(client, tmp_path):
    rows = people()
    release = published(client, rows)
    (tmp_path / "r.json").write_bytes(client.download(release.name))
    (tmp_path / "r.csv").write_bytes(client.download(release.name, "csv"))
    expected = smf.ols("income ~ sex + area", rows).fit()
    for fit in (
        client.fit("income ~ sex + area", release.name, coding="reference"),
        client.fit_linear(release, coding="reference"),
        tabreg.fit_linear(tmp_path / "r.json", coding="reference"),
        tabreg.fit("income ~ .", tmp_path / "r.csv", coding="reference"),
    ):
        np.testing.assert_allclose(fit.to_frame()["estimate"], expected.params, rtol=1e-10)
        np.testing.assert_allclose(fit.to_frame("pandas").std_error, expected.bse, rtol=1e-10)


def test_the_other_routes_with_a_later_services_fields(client, relay):
    levels = [{"name": "sex", "levels": ["f", "m"]}]
    relay.rewrite = with_later_fields
    assert client.draft(people()).spec.outcome.name == "income"
    client.declare(spec_for(factors=levels, outcome={"name": "income", "bounds": [0, 100]}))
    assert [client.upload("d", f"wave {n} ?#%", people(seed=n)).rows_used for n in (1, 2)] == [400, 400]
    assert client.check("d", protection=ExactProtection(), policy={"threshold": 20}).publishable
    assert client.preview("d", epsilon=1).median_ratio > 1
    first, second = client.publish("d", unique()), published(client, people(seed=3), factors=levels)
    assert (
        {first.name, second.name}
        == {each.name for each in client.own_releases()}
        <= {each.name for each in client.releases()}
    )
    assert client.moment_matrix(first.name).matrix[0][0] == 800
    assert client.compare(first.name, second).differences[0].first == pytest.approx(first.tables.outcome.mean)
    assert "release_published" in [event.action for event in client.audit()]
    table = client.read_table(TABLE, select=["Age=20 to 34 years", "Age=50 to 64 years"])
    assert table == tabreg.read_table(TABLE, select=["Age=20 to 34 years", "Age=50 to 64 years"])
    for kind in ("grouped", "ordinal"):
        assert estimates(client.fit("~ sex", table, kind)) == pytest.approx(estimates(tabreg.fit("~ sex", table, kind)))
    relay.rewrite = None
    client.withdraw(first.name)
    client.delete_dataset("d")
    assert [each.name for each in client.datasets()] == [second.name]


def sent_frame(client, relay, rows, columns):
    client.declare(spec_for(factors=[{"name": name} for name in columns]))
    client.upload("d", "p", rows)
    return pl.read_parquet(relay.seen[-1][2])


def test_no_pandas_value_changes_and_unused_columns_stay_here(client, relay):
    awkward = [0.1 + 0.2, np.nan, 5e-324, -1.234]
    columns = {
        "code": (["01", "NA", None, "1"], ["01", "NA", None, "1"]),
        "big": (pd.array([2**53 + 1, None, -1, 0], "Int64"), [2**53 + 1, None, -1, 0]),
        "flag": (pd.array([True, None, False, True], "boolean"), [True, None, False, True]),
        "single": (np.array([0.1, np.nan, 1, 2], "f4"), [float(np.float32(0.1)), None, 1, 2]),
        "arrow": (pd.array([1, None, 3, 4], "int64[pyarrow]"), [1, None, 3, 4]),
        "labels": (pd.Categorical(["02", None, "01", "02"], ["03", "02", "01"]), ["02", None, "01", "02"]),
        "numbered": (pd.Categorical([10, 20, None, 10]), [10, 20, None, 10]),
        "void": (pd.Categorical([None] * 4), [None] * 4),
        "cut": (pd.cut([1, 7, 99, 2], [0, 5, 10]), ["(0, 5]", "(5, 10]", None, "(0, 5]"]),
        "mixed": (np.array([1, True, "01", 1.234], object), ["1", "True", "01", "1.2340"]),
        "day": (pd.to_datetime(["2020-01-02", None] * 2), ["2020-01-02 00:00:00", None] * 2),
    }
    rows = pd.DataFrame({name: given for name, (given, _) in columns.items()} | {" Income": awkward})
    rows = rows.assign(secret=[object()] * 4).set_index("code")
    expected = {name: values for name, (_, values) in columns.items()} | {" Income": [0.1 + 0.2, None, 5e-324, -1.234]}
    assert sent_frame(client, relay, rows, columns).to_dict(as_series=False) == expected


def test_polars_frames_lazy_or_not_give_the_same_bytes(client, relay):
    rows = pl.DataFrame({"^a.*$": ["01", None], "income": [0.1 + 0.2, None], "secret": ["x", "y"]})
    assert sent_frame(client, relay, rows, ["^a.*$"]).equals(rows.drop("secret"))
    with pytest.raises(errors.StateError, match="these very bytes"):
        client.upload("d", "again", pl.concat([rows[:1], rows[1:]]).lazy())


def test_pandas_needs_no_pyarrow_and_a_client_no_scipy(live_server, key):
    code = f"""
import sys
sys.modules["pyarrow"] = None
import pandas as pd, tabreg
client = tabreg.Client({live_server.url!r}, {key!r})
client.declare({spec_for()!r})
rows = pd.DataFrame({{"sex": ["01", None, "1"], "area": pd.Categorical(["a"] * 3), "income": pd.array([1, 2, 3])}})
print(client.upload("d", "p", rows).dropped, client.check("d").tables[0].levels[0], "scipy" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "{'sex': 1} ['01', '1'] False\n", done.stderr


def test_every_kind_of_file_is_streamed_whole_with_progress(client, tmp_path):
    data = people(60_000).to_csv(index=False).encode()
    (tmp_path / "rows").write_bytes(data)
    (tmp_path / "rows.gz").write_bytes(gzip.compress(data, 1))
    client.declare(spec_for())
    started = io.BytesIO(b"skip" + data)
    started.read(4)
    with gzip.open(tmp_path / "rows.gz") as unpacking:
        for source in (str(tmp_path / "rows"), data, started, unpacking):
            steps = {}
            assert client.upload("d", "p", source, steps.__setitem__).sha256 == hashlib.sha256(data).hexdigest()
            assert steps == {2**20: len(data), len(data): len(data)}
    with pytest.raises(errors.InputError, match="not a StringIO"):
        client.upload("d", "p", io.StringIO("a,b"))


def test_a_file_that_grows_on_the_way_is_not_counted(live_server, key, tmp_path):
    path = tmp_path / "rows.csv"
    people(60_000).to_csv(path)
    with tabreg.Client(live_server.url, key) as client, path.open("ab", buffering=0) as writer:
        client.declare(spec_for())
        with pytest.raises(errors.InputError, match="changed while"):
            client.upload("d", "p", path, lambda *_: writer.write(b"0,f,a,1\n"))
        assert client.parts("d") == []


def test_lost_answers_do_nothing_twice(client, relay):
    name = unique()
    for step in (
        lambda: client.declare(spec_for()),
        lambda: client.upload("d", "p", people().to_csv().encode()),
        lambda: client.upload("d", "spare", people(seed=1).to_csv().encode()),
        lambda: client.delete_part("d", "spare"),
        lambda: client.publish("d", name),
    ):
        relay.fail_next("cut", "lost")
        answer = step()
    assert answer.tables.n == 400
    assert [event.action for event in client.audit()].count("release_published") == 1
    with pytest.raises(errors.StateError, match="never reused"):
        client.publish("d", name, factors=["sex"])
    with pytest.raises(errors.NotFoundError):
        client.delete_dataset("absent")


def test_it_waits_as_it_is_told_and_then_gives_up(client, relay, pauses):
    relay.fail_next((429, {"Retry-After": "7"}, BUSY), (503, {"Retry-After": "9"}, BUSY), (502, {}, b"<html>"))
    assert client.datasets() == []
    assert pauses[:2] == [7, 9]
    relay.fail_next((429, {"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"}, BUSY))
    with pytest.raises(errors.BusyError):
        client.datasets()
    assert len(pauses) == 3
    relay.fail_next(*["cut"] * 6)
    with pytest.raises(errors.UnavailableError, match="did not answer"):
        client.datasets()
    assert len(pauses) == 3 + 5


@pytest.mark.parametrize("answer", [(200, {}, b"<html>"), (404, {}, b"[]"), (302, {"Location": "/login"}, b"")])
def test_another_servers_answer_is_a_clear_error(client, relay, answer):
    relay.fail_next(answer)
    with pytest.raises(errors.UnavailableError, match="not tabreg's"):
        client.datasets()
    assert len(relay.seen) == 1


def test_problems_are_raised_as_their_errors(client, live_server):
    client.declare(spec_for())
    client.upload("d", "p", people(40))
    with pytest.raises(errors.StateError) as refusal:
        client.publish("d", unique())
    assert (refusal.value.code, refusal.value.extra["findings"][0]["rule"]) == ("disclosure_risk", "threshold")
    with pytest.raises(errors.InputError, match="merge: no such field"):
        client.check("d", merge={})
    with pytest.raises(errors.UnauthorizedError), tabreg.Client(live_server.url + "/v1/", "wrong") as stranger:
        stranger.releases()


@pytest.mark.parametrize("part", ["..", ".", "", "../../d"])
def test_a_name_cannot_lead_to_another_route(client, relay, part):
    with pytest.raises(errors.InputError):
        client.delete_part("d", part)
    assert relay.seen == []


def test_an_option_beside_the_figures_is_not_dropped_in_silence():
    request = {"tabulation": tabreg.read_table(TABLE).tabulation.model_dump(), "form": "log_linear"}
    with pytest.raises(errors.InputError, match="form: no such field"):
        tabreg.fit_grouped(request)


def test_a_tables_labels_may_be_a_frames_index():
    table = pd.DataFrame([[30, 50, 20], [15, 41, 44]], ["Women", "Men"], ["Under 10", "10 to 19", "20 or more"])
    assert list(tabreg.read_table(table).tabulation.levels.values()) == [["Women", "Men"]]


def test_nan_in_a_polars_frame_is_missing(client):
    client.declare(spec_for())
    rows = pl.DataFrame(
        {"sex": [1.0, np.nan, 1.0, 2.0], "area": ["a", "a", "a", None], "income": [1, 2, np.nan, 4.0]}, strict=False
    )
    assert client.upload("d", "p", rows).dropped == {"sex": 1, "area": 1, "income": 1}
