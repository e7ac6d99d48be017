"""The privacy claim: sensitivity, cost, what a release may depend on, and the budget."""

import sys

import numpy as np
import opendp.prelude as dp
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tabreg.disclosure.protection.private import noise as private_noise
from tabreg.disclosure.protection.private.budget import charge, spent
from tabreg.disclosure.protection.private.queries import measure, queries
from tabreg.disclosure.protection.private.release import (
    noise_scales,
    private_content,
    require_private_spec,
)
from tabreg.documents.dataset import Budget, DatasetSpec
from tabreg.documents.errors import StateError
from tabreg.documents.limits import Limits
from tests.disclosure.protection.private.helpers import LAYOUTS, declared, private
from tests.estimate.models.linear.helpers import random_rows, refusal, summarise

values = st.one_of(st.floats(-20, 20), st.sampled_from([-1e30, -12, 16, 1e30, 1e-300]))
people = st.tuples(*(st.sampled_from([f"{name}0", f"{name}1"]) for name in "abc"), values, values, values)


@pytest.mark.parametrize("layout", LAYOUTS)
@given(st.lists(people, min_size=1, max_size=6), st.sampled_from([1, 10**9]), st.sampled_from([0, 1e9]))
def test_one_person_moves_no_query_by_more_than_its_sensitivity(layout, rows, crowd, offset):
    rows = pd.DataFrame(rows, columns=list("abcxzy")).assign(n=crowd)
    spec = LAYOUTS[layout] | {"count_column": "n"}
    rows["y"] += offset
    spec["outcome"] = {"name": "y"} | {
        key: [each + offset for each in points] for key, points in spec["outcome"].items() if key != "name"
    }
    before = summarise(rows, **spec)
    rows.loc[0, "n"] -= 1
    after, planned = measure(summarise(rows, **spec)), queries(before.spec)
    assert after.keys() == planned.keys()
    for name, answer in measure(before).items():
        assert np.linalg.norm(answer - after[name]) <= planned[name].sensitivity


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_person_at_the_bounds_reaches_the_sensitivity(layout):
    rows = random_rows(0, 50)
    rows.loc[0, ["x", "y", "z"]] = 1e9, -1e9, 1e9
    whole, rest = summarise(rows, **LAYOUTS[layout]), measure(summarise(rows[1:], **LAYOUTS[layout]))
    for name, query in queries(whole.spec).items():
        assert np.linalg.norm(measure(whole)[name] - rest[name]) == pytest.approx(query.sensitivity, rel=2e-3)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("epsilon", "delta"), [(0.1, 1e-9), (1, 1e-6), (50, 1e-3)])
def test_the_stated_scales_spend_the_stated_privacy(layout, epsilon, delta):
    spec = DatasetSpec(name="d", **LAYOUTS[layout])
    scales = noise_scales(spec, private(epsilon, delta))
    rho = sum((query.sensitivity / scales[name]) ** 2 / 2 for name, query in queries(spec).items())
    # Canonne, Kamath and Steinke (2020), Corollary 13.
    order = 1 + np.geomspace(1e-3, 1e4, 200_000)
    bound = (order * rho + (np.log(1 / delta) - np.log(order)) / (order - 1) + np.log1p(-1 / order)).min()
    assert bound == pytest.approx(epsilon, rel=1e-5)


def test_the_noise_is_fresh_whole_and_of_the_stated_size():
    spec = LAYOUTS["means"] | {"factors": [{"name": "a", "levels": [f"a{code}" for code in range(3000)]}]}
    summary = summarise(random_rows(0), **spec)
    table, exact = private_content(summary, private()), measure(summary)
    counts, sums = table.count - exact["counts"], np.ravel(table.noise.moments.sums) - exact["sums"]
    assert (counts == counts.round()).all()
    # Each tolerance is over seven standard errors.
    assert (counts.std(), sums.std()) == pytest.approx((table.noise.count_sd, table.noise.moments.sum_sd), rel=0.1)
    assert private_content(summary, private()).count != table.count


@pytest.mark.parametrize("layout", LAYOUTS)
def test_only_the_noisy_figures_depend_on_the_data(layout):
    def outline(part):
        if isinstance(part, dict):
            noisy = {"n", "count", "counts", "mean", "means", "variance", "sum_of_squares", "sums", "level_sums"}
            noisy |= {"products", "level_deviations", "covariances", "outcome_covariance"}
            return {key: outline(value) for key, value in part.items() if key not in noisy}
        return [outline(each) for each in part] if isinstance(part, list) else part

    rows = random_rows(0, 500)
    samples = [rows, rows[:1].assign(y=1e30), rows.assign(y=np.nan)]
    first, *rest = (
        outline(private_content(summarise(each, **LAYOUTS[layout]), private()).model_dump()) for each in samples
    )
    assert rest == [first, first]


def test_noisy_tables_are_consistent():
    tables = private_content(summarise(random_rows(0, 9000), **LAYOUTS["pairwise"]), private())
    margins = {factor.name: factor.counts for factor in tables.factors}
    for table in tables.crosstabs:
        assert np.sum(table.counts, axis=1) == pytest.approx(margins[table.rows])
        assert np.sum(table.counts, axis=0) == pytest.approx(margins[table.columns])
    for factor in tables.factors:
        assert sum(factor.counts) == pytest.approx(tables.n)
        assert np.average(factor.means, weights=factor.counts) == pytest.approx(tables.outcome.mean)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"factors": [{"name": "a"}]}, "needs_levels"),
        ({"outcome": {"name": "y"}}, "needs_bounds"),
        ({"outcome": {"name": "y", "bounds": [0, 1e90]}}, "needs_bounds"),
        ({"numerics": [{"name": "x"}]}, "needs_bounds"),
        ({"layout": "cells"}, "unsupported_private"),
        ({"layout": "cells", "numerics": [], "outcome": {"name": "y", "limits": {"lower": 0}}}, "unsupported_private"),
        ({"layout": "cells", "numerics": [], "factors": declared(a=20, b=20, c=20)}, "limit_exceeded"),
    ],
)
def test_a_spec_that_cannot_be_private_is_refused(change, code):
    spec = DatasetSpec(name="d", **LAYOUTS["pairwise"] | change)
    refusal(code, require_private_spec, spec=spec, limits=Limits(max_cells=5000))


@pytest.mark.parametrize(
    ("total", "each", "releases"), [(2, 1, 2), (0.3, 0.1, 3), (1, 1, 1), (1, 1.01, 0), (2, 0.7, 2)]
)
def test_a_budget_pays_for_what_a_custodian_would_count(total, each, releases):
    budget, earlier = Budget(epsilon=total), []
    for _ in range(releases):
        charge(budget, earlier, private(each))
        earlier.append(private(each))
        assert spent(budget, earlier).epsilon == pytest.approx(each * len(earlier))
        assert spent(budget, earlier).epsilon <= total
    with pytest.raises(StateError, match="past its budget"):
        charge(budget, earlier, private(each))


def test_a_loose_delta_is_paid_for_in_epsilon():
    refusal("budget_exhausted", charge, budget=Budget(epsilon=1), earlier=[], protection=private(0.9, 0.01))
    assert spent(Budget(epsilon=9), [private(0.9, 0.01)]).epsilon > 1.5


def test_with_no_budget_the_total_is_still_reported():
    charge(None, [private(900)], private(900))
    assert spent(None, [private(900)] * 2).epsilon >= 1800
    assert spent(None, []) is None


def test_an_epsilon_that_leaves_only_noise_is_refused():
    refusal("epsilon_too_small", charge, budget=None, earlier=[], protection=private(1e-9, 1e-12))


def test_a_missing_opendp_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, dp.__name__, None)
    assert "tabreg[privacy]" in refusal("missing_extra", private_noise._opendp.__wrapped__)
