"""Each way out passes when it is taken, and costs what least squares on the rows says."""

import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import tabreg
from tabreg.disclosure.control import History, check
from tabreg.disclosure.recoding import advice, effort
from tabreg.documents.policy import Policy
from tabreg.documents.release import ReleaseOptions
from tests.disclosure.helpers import SECRET, checked, footprint, from_counts, sample
from tests.reread.helpers import of_bytes, reread


def priced(summary):
    return check(summary, ReleaseOptions(), Policy(), History(secret=SECRET), fit=tabreg.fit_linear)


def workers(seed, n=500):
    random = np.random.default_rng(seed)
    rows = sample(seed, n).assign(school=random.integers(6, 19, n), work=random.integers(0, 45, n))
    return rows.assign(age=rows["school"] + rows["work"] + 6)


def awkward(seed):
    """Rare levels, a heavy tail, and at times a covariate that is nearly the sum of two others."""
    random = np.random.default_rng(seed)
    rows = workers(seed, int(random.integers(150, 600)))
    rows["job"] = [f"j{code}" for code in random.geometric(0.45, len(rows))]
    rows["assets"] = random.lognormal(0, random.choice([0.5, 2.5]), len(rows))
    rows["age"] += np.arange(len(rows)) == 0 if seed % 2 else random.integers(0, 9, len(rows))
    return rows


@pytest.mark.parametrize("seed", range(8))
def test_every_way_out_passes_when_it_is_taken(seed):
    rows, numerics = awkward(seed), ["school", "work", "age", "assets"]
    outcome = [{}, {"brackets": [45, 55]}, {"expression": "y > 52", "event": "true"}][seed % 3]
    ways = priced(reread(rows, numerics=numerics, outcome=outcome)).ways_out
    assert ways
    for way in ways:
        bounded = [{"name": name, "bounds": way.bounds.get(name)} for name in numerics]
        assert checked(reread(rows, numerics=bounded, outcome=outcome), **dict(way.options)).publishable
        assert way.shift is not None


def test_the_shift_is_that_of_least_squares_on_the_rows():
    rows = workers(0).assign(z=np.append(np.random.default_rng(1).normal(size=499), 60))
    rows["z"] += 0.05 * rows["work"]
    rows["y"] += 3 * rows["z"].clip(upper=6)
    ways = priced(reread(rows, [], ["work", "z"])).ways_out
    full = smf.ols("y ~ work + z", rows).fit()
    [omission] = [way for way in ways if way.left_out == ["z"]]
    moved = (smf.ols("y ~ work", rows).fit().params - full.params) / full.bse
    assert (omission.shift.term, omission.shift.standard_errors) == ("work", round(abs(moved["work"]), 2))
    [bounds] = [way for way in ways if way.bounds]
    clipped = rows.assign(z=rows["z"].clip(*bounds.bounds["z"]))
    moved = (smf.ols("y ~ work + z", clipped).fit().params - full.params) / full.bse
    assert bounds.shift.standard_errors == round(moved.iloc[1:].abs().max(), 2)
    assert 10 <= (rows["z"] >= bounds.bounds["z"][1]).sum() <= 25


def test_rounding_comes_before_a_merge_that_costs_more():
    counts = {(a, b): 150 for a in "123" for b in "uv"} | {("1", "v"): 4}
    rows = from_counts(counts)
    rows["y"] += 20 * rows["a"].astype(int)
    result = priced(reread(rows, ["a", "b"]))
    assert result.ways_out[0].options.protection.mode == "rounded"
    [merge] = [way for way in result.ways_out if way.levels_lost]
    assert merge.options.merges == result.suggested_merges
    assert merge.shift.standard_errors > 5 > 1 > result.ways_out[0].shift.standard_errors


def test_the_real_blocker_is_named_first():
    rows = workers(0)
    rows.loc[0, "age"] += 4
    rows.loc[(rows["a"] == "a0") & (rows["b"] == "b0") & (rows.index > 20), "b"] = "b1"
    result = priced(reread(rows, numerics=["school", "work", "age"]))
    assert result.findings[0].message.startswith("age = school + work + 6 holds")
    assert "threshold" in {finding.rule for finding in result.findings[1:]}
    assert result.ways_out[0].left_out == ["age"]
    assert str(result).startswith("The tables are not safe to publish.\nUnsafe: age = school + work + 6 holds")
    assert "\nWay out 1: leave 'age' out of `numerics`" in str(result)


def test_an_outcome_that_no_covariate_can_save_is_said_to_be_so():
    rows = sample(0).assign(y=[1e6] + [1.0] * 399)
    result = priced(reread(rows))
    assert result.ways_out == []
    assert "the outcome alone does not" in result.findings[-1].message


def test_cells_of_a_continuous_covariate_are_named_as_the_cause():
    result = priced(reread(sample(0).assign(x=np.arange(400)), [], ["x"], layout="cells"))
    assert result.ways_out == []
    assert "use `pairwise`" in result.findings[-1].message


def test_an_outlier_in_the_outcome_gets_bounds():
    rows = sample(0)
    rows.loc[0, "y"] = 1e4
    [way] = priced(reread(rows)).ways_out
    assert list(way.bounds) == ["y"]
    assert checked(reread(rows, outcome={"bounds": way.bounds["y"]}), **dict(way.options)).publishable


def test_a_published_dataset_is_not_offered_another_mode():
    summary = reread(from_counts({(a, b): 50 for a in "pq" for b in "uv"} | {("p", "v"): 4}))
    ways = checked(summary, own=[footprint(summary, factors=["a"])]).ways_out
    assert {way.options.protection.mode for way in ways} == {"exact"}


def test_merges_follow_the_order_of_a_file_s_labels():
    health = ["Poor", "Fair", "Good", "Excellent"]
    rows = from_counts(dict(zip([(each,) for each in health], [4, 200, 30, 150], strict=True)), "a")
    file = io.BytesIO()
    rows.assign(a=pd.Categorical(rows["a"], health, ordered=True)).to_stata(file, write_index=False)
    merges = checked(of_bytes(file.getvalue(), ["a"])).suggested_merges
    assert [set(each) for each in merges["a"].values()] == [{"Poor", "Fair"}]


def crowded():
    """No one change is enough: two factors have rare levels, and each of two numerics singles a record out."""
    rows = sample(0)
    for at, name in enumerate(["c", "d"]):
        rows[name] = np.roll(["rare"] * 6 + [f"{name}{row % (2 + at)}" for row in range(len(rows) - 6)], 50 * at)
        rows[f"x{at}"] = np.arange(len(rows)) == 10 + at
    return reread(rows.astype({"x0": int, "x1": int}), ["a", "b", "c", "d"], ["x0", "x1"])


def test_a_release_is_built_up_from_the_covariates_that_pass():
    summary = crowded()
    way = priced(summary).ways_out[0]
    assert (way.left_out, set(way.options.merges)) == (["x0", "x1"], {"c", "d"})
    assert checked(summary, **dict(way.options)).publishable


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(advice, "Effort", lambda: effort.Effort(100_000))
    result = priced(crowded())
    assert len(result.ways_out[0].left_out) > 2
    assert "Advice: The search for ways out stopped at its limit" in str(result)


def test_the_clock_ends_only_a_long_search(monkeypatch):
    summary = crowded()
    unhurried = priced(summary)
    monkeypatch.setattr(effort, "_LAST_RESORT", -1)
    assert priced(summary) == unhurried
    monkeypatch.setattr(effort, "_ALWAYS_ALLOWED", 0)
    assert priced(summary).ways_out == []
