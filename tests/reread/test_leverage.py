import numpy as np
import pytest

from tabreg.disclosure.view import requested_view
from tabreg.documents.limits import Limits
from tabreg.documents.release import ReleaseOptions
from tabreg.reread.scan import SecondReading
from tabreg.tabulate.merge import merge
from tabreg.tabulate.serial import dump_summary, load_summary
from tests.disclosure.helpers import blocked_by, sample, summarise, true_leverage
from tests.reread.helpers import reread

NUMERICS = ["x", "z"]


def correlated(seed, n=300):
    """Nobody has the lowest x with the highest z, but the tables cannot show that."""
    random = np.random.default_rng(seed)
    x = random.normal(size=n)
    return sample(seed, n).assign(x=1e6 + x, z=x + 0.2 * random.normal(size=n))


def leverage_of(rows, factors, numerics):
    return true_leverage(rows, factors, [rows[name].to_numpy() for name in numerics])


def test_correlated_covariates_are_not_refused_for_nothing():
    rows = correlated(0)
    assert blocked_by(summarise(rows, numerics=NUMERICS)) == {"isolation"}
    summary = reread(rows, numerics=NUMERICS)
    assert blocked_by(load_summary(dump_summary(summary), summary.spec)) == set()
    assert 0 < summary.leverages.largest - leverage_of(rows, "ab", NUMERICS) <= 2e-4


def test_a_record_that_does_stand_out_is_still_refused():
    rows = correlated(0)
    rows.loc[0, ["x", "z"]] = [1e6 - 2, 2]
    assert leverage_of(rows, "ab", NUMERICS) > 1 / 3
    assert blocked_by(reread(rows, numerics=NUMERICS)) == {"isolation"}


def test_a_rare_level_does_not_spoil_the_bound_of_the_other_records():
    rows = correlated(1)
    rows.loc[0, "b"] = "alone"
    summary = reread(rows, numerics=NUMERICS)
    assert summary.leverages.largest == 1
    assert blocked_by(summary, factors=["a"]) == set()


def test_rows_are_not_read_again_when_the_tables_are_proof_enough(monkeypatch):
    monkeypatch.delattr(SecondReading, "scan")
    assert reread(sample(0)).leverages.largest < 1 / 3


def test_a_row_of_several_people_has_the_leverage_of_one():
    rows = correlated(2).assign(n=np.arange(300) % 3 + 1)
    people = rows.loc[rows.index.repeat(rows["n"])]
    largest = reread(rows, numerics=NUMERICS, count_column="n").leverages.largest
    assert 0 < largest - leverage_of(people, "ab", NUMERICS) <= 2e-4


@pytest.mark.parametrize("seed", range(12))
def test_the_parts_bounds_hold_in_every_view_of_the_pooled_rows(seed):
    random = np.random.default_rng(seed)
    rows = correlated(seed, 160)
    rows["c"] = [f"c{code}" for code in random.geometric(0.6, 160)]
    rows["z"] += random.standard_t(1.5, 160) * random.choice([0, 0.1])
    pooled = merge(reread(part, numerics=NUMERICS) for part in (rows[:90], rows[90:]))
    for _ in range(6):
        factors, numerics = ([name for name in each if random.random() < 0.7] for each in ("abc", NUMERICS))
        joined = random.choice(rows["c"].unique(), 2, replace=False).tolist()
        options = ReleaseOptions(factors=factors, numerics=numerics, merges={"c": {"both": joined}})
        bound = pooled.narrowed(requested_view(pooled, options)).leverages.largest
        assert leverage_of(rows.replace(joined, "both"), factors, numerics) <= bound + 1e-12


def test_a_dataset_with_too_many_levels_to_check_whole_is_still_counted():
    rows = sample(0, 400, (40, 40, 2))
    summary = reread(rows, limits=Limits(max_parameters=20))
    assert summary.people == 400
    assert blocked_by(summary, factors=["c"]) == set()
