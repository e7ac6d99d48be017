import numpy as np
import pytest

from tabreg.documents.linear import LinearRequest
from tabreg.estimate.models.linear.fit import fit_linear
from tests.disclosure.helpers import (
    ROUNDED,
    blocked_by,
    footprint,
    from_counts,
    published,
    sample,
    summarise,
    unprotected,
)

COUNTS = {("p", "u"): 2, ("p", "v"): 51, ("q", "u"): 43, ("q", "v"): 50, ("r", "u"): 24, ("r", "v"): 37}
BRACKETS = {"layout": "cells", "outcome": {"brackets": [30, 50, 70]}}


def rounded(summary, secret=0, protection=ROUNDED, **options):
    return published(summary, secret=secret.to_bytes(32), protection=protection, **options).content


def all_counts(tables):
    return np.concatenate([[tables.n], *(each.counts for each in tables.factors), *tables.crosstabs[0].counts])


def test_every_count_is_rounded_without_bias():
    summary = summarise(from_counts(COUNTS))
    exact, draws = all_counts(unprotected(summary)), np.array([all_counts(rounded(summary, key)) for key in range(300)])
    assert not (draws % 5).any()
    assert np.abs(draws - exact).max() < 5
    assert np.abs(draws.mean(axis=0) - exact).max() < 3.5 * 2.5 / np.sqrt(300)


@pytest.mark.parametrize("secret", range(10))
def test_a_cell_is_always_rounded_the_same_way(secret):
    rows = from_counts(COUNTS)
    first = rounded(summarise(rows), secret)
    again = rounded(summarise(rows[::-1], ["b", "a"], name="other"), secret)
    assert (again.outcome, again.factors[::-1]) == (first.outcome, first.factors)
    assert np.transpose(again.crosstabs[0].counts).tolist() == first.crosstabs[0].counts
    merged = rounded(summarise(rows), secret, merges={"a": {"qr": ["q", "r"]}})
    assert merged.crosstabs[0].counts[0] == first.crosstabs[0].counts[0]
    assert rounded(summarise(rows), secret, factors=["b"]).factors == first.factors[1:]


@pytest.mark.parametrize("secret", range(5))
def test_a_cell_is_rounded_alike_whatever_its_dataset_is_like(secret):
    rows = sample(0, 1000, (4, 2, 3)).assign(one="u")
    tables = rounded(summarise(rows, ["a", "b"]), secret)
    renamed = {"name": "job", "column": "a"}
    assert rounded(summarise(rows, [renamed, "c"]), secret).factors[0].counts == tables.factors[0].counts
    for others in (["c"], ["one"], [{"name": "ab", "cross": ["job", "b"]}]):
        cells = summarise(rows, [renamed, "b", *others], layout="cells")
        assert rounded(cells, secret, factors=["job"]).count == tables.factors[0].counts
        shown = ["job", "b"] if others == ["c"] else None
        assert rounded(cells, secret, factors=shown).count == np.ravel(tables.crosstabs[0].counts).tolist()


def test_the_same_records_are_not_rounded_again_under_other_labels_or_to_another_base():
    rows = sample(0)
    others = [footprint(summarise(rows), protection=ROUNDED)]
    assert blocked_by(summarise(rows[::-1]), others=others, protection=ROUNDED) == set()
    for again, base in [(rows.rename(columns={"a": "k"}), 5), (rows.assign(a=rows.a + "x"), 5), (rows, 3)]:
        assert blocked_by(summarise(again), others=others, protection=ROUNDED | {"base": base}) == {"differencing"}


def test_a_cross_is_rounded_as_its_parents_table():
    tables = rounded(summarise(sample(0), ["a", "b", {"name": "ab", "cross": ["a", "b"]}]))
    counts = tables.factors[2].counts
    assert (
        np.ravel(tables.crosstabs[0].counts).tolist() == np.sum(tables.crosstabs[1].counts, axis=0).tolist() == counts
    )


def test_a_coarser_base_follows_from_the_first():
    summary = summarise(from_counts(COUNTS))
    own = [footprint(summary, protection=ROUNDED)]
    for secret in range(10):
        fine, coarse = (all_counts(rounded(summary, secret, ROUNDED | {"base": base}, own=own)) for base in (5, 10))
        assert not (coarse % 10).any()
        assert np.abs(fine - coarse).max() <= 5


@pytest.mark.parametrize("layout", ["pairwise", "cells"])
@pytest.mark.parametrize("outcome", [np.round, lambda y: 1000 * np.round(y / 10)])
def test_means_do_not_give_the_counts_back(layout, outcome):
    rows = sample(1, 900, (3,))
    rows["y"] = outcome(rows.y)
    summary, grain = summarise(rows, layout=layout), np.gcd.reduce(rows.y.astype(int))

    def candidates(content, count):
        """The counts nearby for which some whole total gives the mean, to the digits that it shows."""
        means = content.mean if layout == "cells" else content.factors[0].means
        step = np.gcd.reduce([round(mean * 1e9) for mean in means]) / 1e9 if content.rounding else 1e-11
        nearby = np.arange(count - 4, count + 5)
        return nearby[np.abs(np.round(means[0] * nearby / grain) * grain / nearby - means[0]) <= step / 2].tolist()

    count = (rows.a == "a0").sum()
    assert candidates(unprotected(summary), count) == [count]
    assert len(candidates(rounded(summary), count)) == 9


@pytest.mark.parametrize("layout", ["pairwise", "cells"])
@pytest.mark.parametrize("values", [(0, 1), (2, 1)])
def test_the_mean_of_two_values_is_a_ratio_of_rounded_counts_with_no_bias(layout, values):
    rows = sample(1, 900, (3,))
    is_rare = rows.y > 62
    summary = summarise(rows.assign(y=np.where(is_rare, values[1], values[0])), layout=layout)

    def events(content):
        counts, means = (
            (content.count, content.mean)
            if layout == "cells"
            else (content.factors[0].counts, content.factors[0].means)
        )
        return np.array(counts) * (np.array(means) - values[0]) / (values[1] - values[0])

    draws = np.array([events(rounded(summary, secret)) for secret in range(100)])
    assert draws / 5 == pytest.approx(np.rint(draws / 5))
    assert draws.mean(axis=0) == pytest.approx(is_rare.groupby(rows.a).sum().to_numpy(), abs=0.8)
    assert events(rounded(summary, merges={"a": {"b": ["a1", "a2"]}}))[0] == draws[0, 0]


def test_two_variables_with_two_values_show_only_a_rounded_table():
    random = np.random.default_rng(2)
    rows = sample(2, 803, (2,)).assign(u=random.integers(2, size=803), v=1 * (random.random(803) < 0.3))
    tables = rounded(summarise(rows, numerics=["u", "v"]))
    u, v = tables.numerics
    both = (tables.n - 1) * u.covariances[1] + tables.n * u.mean * v.mean
    assert tables.rounding.two_valued == {"u": [0, 1], "v": [0, 1]}
    assert np.array([u.mean, v.mean]) * tables.n / 5 == pytest.approx(
        np.rint(np.array([u.mean, v.mean]) * tables.n / 5)
    )
    assert abs(both - (rows.u * rows.v).sum()) < 12


def test_the_sum_of_squares_adds_nothing():
    tables = rounded(summarise(sample(0, 403)))
    implied = (tables.outcome.sum_of_squares + tables.outcome.variance) / (
        tables.outcome.variance + tables.outcome.mean**2
    )
    assert implied == pytest.approx(tables.n, abs=1e-9)


def test_small_bracket_counts_go_out_and_zeros_are_not_listed():
    summary = summarise(sample(0), **BRACKETS)
    assert blocked_by(summary) == {"threshold"}
    table = rounded(summary)
    assert min(table.count) == 5
    assert len(table.count) < len(unprotected(summary).count)


def test_rounding_does_not_let_a_record_s_own_numeric_value_out():
    summary = summarise(sample(0).assign(x=np.linspace(0, 1, 400)), numerics=["x"], **BRACKETS)
    assert "threshold" in blocked_by(summary, protection=ROUNDED)


@pytest.mark.parametrize("layout", ["pairwise", "cells"])
@pytest.mark.parametrize("secret", range(4))
def test_fits_accept_it_say_so_and_stay_close(layout, secret):
    rows = sample(secret, 3000, (2, 3, 4)).assign(x=np.random.default_rng(9).integers(2000, 2021, 3000))
    rows["y"] += 0.05 * (rows.x - 2005) ** 2
    numerics = ["x", {"name": "x2", "column": "x", "power": 2}] if layout == "pairwise" else []
    summary = summarise(rows, ["a", "b", "c", {"name": "ab", "cross": ["a", "b"]}], numerics, layout=layout)
    field = "tables" if layout == "pairwise" else "tabulation"
    exact, fit = (
        fit_linear(LinearRequest(**{field: content})) for content in (unprotected(summary), rounded(summary, secret))
    )
    assert any("round" in warning.code for warning in fit.warnings)
    for true, near in zip(exact.coefficients, fit.coefficients, strict=True):
        if true.std_error:
            assert near.estimate == pytest.approx(true.estimate, abs=0.7 * true.std_error)
            assert near.std_error == pytest.approx(true.std_error, rel=0.05)
