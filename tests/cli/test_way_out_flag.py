import numpy as np
import pytest

from tests.disclosure.helpers import from_counts, sample
from tests.helpers import unique

pytestmark = pytest.mark.usefixtures("online")


def with_a_small_cell():
    rows = from_counts({(a, b): 150 for a in ("1-2", "3-4", "5-6") for b in "uv"} | {("1-2", "v"): 4})
    return rows.assign(y=rows["y"] + 20 * (rows["a"] == "1-2"))


def with_an_outlier():
    return sample(0).assign(x=np.append(np.random.default_rng(0).normal(size=399), 500))


@pytest.mark.parametrize(
    ("rows", "formula", "mode", "bounded"),
    [(with_a_small_cell(), "y ~ a + b", "rounded", False), (with_an_outlier(), "y ~ x", "exact", True)],
)
def test_the_cheapest_way_out_is_taken_in_one_step_and_again(run, client, rows, formula, mode, bounded):
    rows.to_csv("rows.csv", index=False)
    name = unique()
    command = ("submit", "rows.csv", "--formula", formula, "--publish", name)
    refused = run(*command)
    assert (refused.code, "Way out 1: " in refused.err, "--way-out 1" in refused.err) == (4, True, True)
    first, second = (run(*command, "--way-out", "1") for _ in range(2))
    assert (first.code, second.code, "already published" in second.out) == (0, 0, True)
    release = client.release(name)
    assert (release.protection.mode, any(each.bounds for each in release.tables.numerics)) == (mode, bounded)


def test_a_merge_that_moves_an_estimate_is_announced_and_its_members_are_listed(run, client):
    with_a_small_cell().to_csv("rows.csv", index=False)
    name = unique()
    done = run("submit", "rows.csv", "--formula", "y ~ a + b", "--publish", name, "--accept-merges")
    assert done.code == 0
    assert "WARNING: this changes what analysts will find. It loses 1 level. Estimates move by up to" in done.err
    assert client.release(name).merged_levels == {"a": {"1-2 + 3-4": ["1-2", "3-4"]}}
