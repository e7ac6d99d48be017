"""Second releases that give a record away by some other road than a plain near copy, and safe ones like them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tabreg.disclosure.history import History
from tabreg.disclosure.review import Review
from tabreg.disclosure.view import requested_view
from tabreg.documents.limits import DEFAULT_LIMITS
from tabreg.documents.policy import Policy
from tabreg.documents.release import ReleaseOptions
from tests.disclosure.helpers import ROUNDED, SECRET, checked, footprint, sample, summarise

LAYOUTS = pytest.mark.parametrize("layout", ["pairwise", "cells"])


def is_refused(first, second, first_options=None, **options):
    """Each passes the rules alone."""
    request, others = ReleaseOptions(**options), [footprint(first, **(first_options or options))]
    review = Review(second, request.protection, Policy(), History((), others, SECRET), DEFAULT_LIMITS)
    fault = review.first_fault(requested_view(second, request))
    assert fault is None or fault.rule == "differencing"
    return fault is not None


def workers(seed=0, n=1500):
    random = np.random.default_rng([seed, 1])
    return sample(seed, n).assign(
        y=random.lognormal(10, 0.4, n).round(2),
        age=random.integers(18, 66, n),
        health=random.integers(1, 6, n),
        died=random.integers(2, size=n),
    )


def edited(rows, column, change):
    return rows.assign(**{column: rows[column].mask(rows.index == 7, change(rows[column]))})


def test_a_corrected_covariate_and_its_way_out():
    rows = workers()
    first, second = (summarise(each, numerics=["age"]) for each in (rows, edited(rows, "age", lambda age: age + 9)))
    result = checked(second, others=[footprint(first).model_copy(update={"release": "first"})])
    assert (result.publishable, result.findings[0].releases) == (False, ["first"])
    assert [way.left_out for way in result.ways_out] == [["age"]]


def test_two_records_that_exchange_a_covariate():
    rows = workers()
    pair = rows.index[(rows.a == "a0") & (rows.b == "b0")][:2]
    swapped = rows.copy()
    swapped.loc[pair, "age"] = rows.age[pair[::-1]].to_numpy()
    assert is_refused(*(replace(summarise(each, numerics=["age"]), sketch=None) for each in (rows, swapped)))


RESTATED = {
    "in thousands": lambda y: y / 1000,
    "deflated": lambda y: y / 1.031,
    "to the dollar": np.round,
    "in single precision": lambda y: y.astype(np.float32).astype(float),
    "less an allowance": lambda y: y - 5000,
}


@pytest.mark.parametrize("how", RESTATED)
def test_a_column_that_the_file_restates(how):
    rows = workers()
    first, again = summarise(rows), rows.assign(y=RESTATED[how](rows.y))
    assert is_refused(first, summarise(again[1:]))
    assert is_refused(first, summarise(edited(again, "y", lambda y: y * 1.3)))
    # Single precision leaves the histograms as they were, so nothing shows that more than a few values moved.
    assert is_refused(first, summarise(again)) == (how == "in single precision")


def test_a_score_that_is_standardised_again():
    def scored(rows):
        return summarise(rows.assign(y=(rows.y - rows.y.mean()) / rows.y.std()))

    rows = workers()
    assert is_refused(scored(rows), scored(rows[1:]))


def test_a_scale_that_the_file_reverses():
    rows, spec = workers(), {"outcome": {"name": "health"}}
    again = rows.assign(health=6 - rows.health)
    assert [is_refused(summarise(rows, **spec), summarise(again[k:], **spec)) for k in (0, 1)] == [False, True]


@pytest.mark.parametrize("outcome", ["y", "health"])
def test_a_year_older_but_for_one_who_left(outcome):
    rows, spec = workers(), {"numerics": ["age"], "outcome": {"name": outcome}}
    later = rows.assign(age=rows.age + 1)
    assert [is_refused(summarise(rows, **spec), summarise(later[k:], **spec)) for k in (0, 1)] == [False, True]


def test_a_factor_revised_for_many_beside_one_corrected_outcome():
    rows = workers()
    revised = rows.assign(b=np.random.default_rng(1).permutation(rows.b))
    assert not is_refused(summarise(rows), summarise(revised))
    assert is_refused(summarise(rows), summarise(edited(revised, "y", lambda y: y + 100)))


def test_a_change_in_what_is_not_published_clears_nothing():
    rows, spec = workers(), {"numerics": ["age"], "outcome": {"name": "health"}}
    revised = edited(rows.assign(age=rows.age.to_numpy()[::-1]), "health", lambda health: health % 5 + 1)
    assert is_refused(summarise(rows, **spec), summarise(revised, **spec), numerics=[])


@pytest.mark.parametrize(
    "second",
    [
        {"outcome": {"name": "died", "event": "0"}},
        {"outcome": {"name": "alive", "expression": "1 - died"}},
        {"outcome": {"name": "died", "categories": ["0", "1"]}},
        {"factors": ["a", "b", "died"]},
        {"numerics": ["died"]},
    ],
)
def test_one_death_more_in_any_coding_or_role(second):
    rows = workers()
    first = summarise(rows, outcome={"name": "died"})
    verdicts = [is_refused(first, summarise(each, **second)) for each in (rows, edited(rows, "died", lambda x: 1 - x))]
    assert verdicts == [False, True]


@pytest.mark.parametrize("outcome", ["y", "health"])
def test_a_subgroup_by_where_is_a_level_or_its_cells(outcome):
    rows, spec = workers(), {"outcome": {"name": outcome}}
    first, cell = summarise(rows, layout="cells", **spec), rows.index[(rows.a == "a0") & (rows.b == "b0")]
    others = rows.index[(rows.a == "a0") & (rows.b == "b1")][:100]
    for dropped, refused in [([], False), (cell[:1], True), ([*cell[:1], *others], True)]:
        assert is_refused(first, summarise(rows.drop(dropped), ["b"], where="a = 'a0'", **spec)) == refused


@LAYOUTS
@pytest.mark.parametrize(
    ("outcome", "factor", "where"),
    [
        ("died", {"name": "region"}, "region <> 3"),
        ("died", {"name": "age", "breaks": [30, 40, 50, 60]}, "age < 50"),
        ("died", {"name": "region"}, "region >= 2"),
        ("y", {"name": "region"}, "region IN (0, 2, 5)"),
    ],
)
def test_a_subgroup_is_several_levels_of_a_factor_that_it_lacks(outcome, factor, where, layout):
    rows = workers().assign(region=np.random.default_rng(2).integers(6, size=1500))
    spec = {"outcome": {"name": outcome}, "layout": layout}
    whole, one = summarise(rows, ["a", factor], **spec), rows.index[(rows.region == 2) & (rows.age < 30)][:1]
    for dropped, refused in [([], False), (one, True)]:
        part = summarise(rows.drop(dropped), ["a"], where=where, **spec)
        assert [is_refused(whole, part), is_refused(part, whole)] == [refused, refused]


@pytest.mark.parametrize("outcome", ["y", "health"])
@pytest.mark.parametrize("value", [1, 3])
def test_a_subgroup_is_one_value_of_a_covariate_with_two(outcome, value):
    rows, spec = workers().assign(member=lambda rows: 1 + 2 * (rows.age < 35)), {"outcome": {"name": outcome}}
    whole = summarise(rows, ["a"], ["member"], **spec)
    for dropped, refused in [([], False), (rows.index[rows.member == value][:1], True)]:
        part = summarise(rows.drop(dropped), ["a"], where=f"member = {value}", **spec)
        assert [is_refused(whole, part), is_refused(part, whole)] == [refused, refused]


@pytest.mark.parametrize("outcome", ["y", "died"])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"numerics": ["member"]}, {"numerics": ["member"]}),
        ({"numerics": ["member"]}, {"factors": ["a", "member"]}),
        ({"factors": ["a", "b"]}, {"numerics": [{"name": "x", "expression": "b = 'b0'"}]}),
        ({"factors": ["a", "b"]}, {"factors": ["a", {"name": "x", "expression": "b = 'b0'"}]}),
    ],
)
def test_the_records_at_one_value_are_a_level_in_any_role(first, second, outcome):
    """Only the members are near. Each dataset lacks many of the others, so neither is a subset."""
    rows = workers().assign(member=lambda rows: 1 * (rows.b != "b0"))
    spec, others = {"factors": ["a"], "outcome": {"name": outcome}}, rows.index[rows.member == 0]
    earlier = summarise(rows.drop(others[:150]), **spec | first)
    for dropped, refused in [([], False), (rows.index[rows.member == 1][:1], True)]:
        later = summarise(rows.drop([*others[150:350], *dropped]), **spec | second)
        assert [is_refused(earlier, later), is_refused(later, earlier)] == [refused, refused]


def test_the_same_records_pass_with_a_covariate_as_a_factor():
    """Sums at one value come from products over everyone, whose rounding error must not count as a difference."""
    random = np.random.default_rng(5)
    rows = sample(0, 30_000).assign(
        **{name: 1 * (random.random(30_000) < share) for name, share in [("u", 0.25), ("v", 0.01)]}
    )
    assert not is_refused(summarise(rows, ["a"], ["u", "v"]), summarise(rows[::-1], ["u", "v"]))


def test_the_sum_of_a_covariate_among_the_dead():
    rows, spec = workers(), {"outcome": {"name": "died"}, "numerics": ["age"]}
    living = rows.index[rows.died == 0]
    earlier = summarise(rows.drop(living[:150]), **spec)
    for dropped, refused in [([], False), (rows.index[rows.died == 1][:1], True)]:
        assert is_refused(earlier, summarise(rows.drop([*living[150:350], *dropped]), **spec)) == refused


@pytest.mark.parametrize(
    ("column", "labels"), [("b", {"b0": "3", "b1": "1", "b2": "2"}), ("area", {"b0": "b0", "b1": "b1", "b2": "b2"})]
)
def test_a_coarse_outcome_by_a_factor_with_other_labels_or_another_column(column, labels):
    rows, spec = workers(), {"outcome": {"name": "health"}}
    kept = rows[(rows.b == "b1") | (rows.index % 4 > 0)].assign(**{column: rows.b.map(labels)})
    for dropped, refused in [([], False), (rows.index[rows.b == "b1"][:1], True)]:
        assert is_refused(summarise(rows, **spec), summarise(kept.drop(dropped), ["a", column], **spec)) == refused


@pytest.mark.parametrize("role", ["factors", "numerics"])
@pytest.mark.parametrize("schooling", [["master"], ["bachelor", "master"]])
def test_a_column_of_another_dataset_that_is_some_levels_but_for_one_record(role, schooling):
    rows = workers().assign(school=np.random.default_rng(3).choice(["none", "high", "bachelor", "master"], 1500))
    first, has_degree = summarise(rows, ["school"]), rows.school.isin(schooling)
    for degree, refused in [(has_degree, False), (has_degree ^ (rows.index == 7), True)]:
        second = summarise(rows.assign(degree=1 * degree), **{"factors": []} | {role: ["degree"]})
        assert [is_refused(first, second), is_refused(second, first)] == [refused, refused]


def test_variables_that_are_in_no_one_dataset_are_said_to_be_unchecked():
    rows = workers()
    others = [footprint(summarise(rows, ["a"], ["age"]))]
    for numerics, warnings in [(["health"], 1), (["health", "age"], 0), ([], 0)]:
        result = checked(summarise(rows, ["a"], numerics), others=others)
        assert result.publishable
        assert sum("could not be checked" in finding.message for finding in result.findings) == warnings


def test_a_level_of_a_cross_is_a_cell():
    rows, spec = workers(), {"outcome": {"name": "health"}}
    is_in_cell = (rows.a == "a0") & (rows.b == "b1")
    cells, kept = summarise(rows, layout="cells", **spec), rows[is_in_cell | (rows.index % 4 > 0)]
    for dropped, refused in [([], False), (rows.index[is_in_cell][:1], True)]:
        crossed = summarise(kept.drop(dropped), ["a", "b", {"name": "ab", "cross": ["a", "b"]}], **spec)
        assert is_refused(cells, crossed) == refused


@pytest.mark.parametrize("last", [0, 4])
def test_everyone_less_four_regions(last):
    rows = workers(n=3000)
    for unplaced, refused in [(0, False), (3, True)]:
        region = np.where(rows.index < unplaced, -1, rows.age % 4)
        summaries = [summarise(each) for each in (rows, *(rows[region == code] for code in range(4)))]
        new = summaries.pop(last)
        others = [footprint(each) for each in (*summaries, summarise(workers(1, 700)))]
        assert checked(new, others=others).publishable != refused


def test_an_expression_that_adds_a_column_which_few_have():
    rows, total = workers(), {"name": "total", "expression": "12 * (y + bonus)"}
    bonuses = [np.where(rows.index < few, 100 + rows.index, 0) for few in (8, 700)]
    verdicts = [is_refused(summarise(rows), summarise(rows.assign(bonus=each), outcome=total)) for each in bonuses]
    assert verdicts == [True, False]


def test_a_subgroup_with_every_name_and_label_changed():
    rows = workers()
    kept = rows[(rows.b != "b0") | (rows.index % 2 == 0)].drop(rows.index[rows.b == "b1"][:1])
    assert is_refused(summarise(rows, ["b"]), summarise({"k": kept.b + "x", "pay": kept.y}, outcome={"name": "pay"}))


def test_groups_are_matched_with_merges():
    rows = sample(0, 900, (4,)).assign(y=lambda rows: rows.y.round(-1))
    grouped = summarise(rows, [{"name": "a", "groups": {"low": ["a0", "a1"]}}])
    merges = {"merges": {"a": {"joined": ["a0", "a1"]}}}
    fewer = rows.drop([rows.index[rows.a == "a0"][0], *rows.index[rows.a == "a3"][:100]])
    assert [is_refused(grouped, summarise(each), {"merges": {}}, **merges) for each in (rows, fewer)] == [False, True]


def test_datasets_with_no_variable_in_common_block_each_other_only_if_exact():
    rows = workers()
    first, second = summarise(rows), summarise(rows[3:], outcome={"name": "health"})
    assert [is_refused(first, second), is_refused(first, second, protection=ROUNDED)] == [True, False]
    result = checked(second, others=[footprint(first)])
    assert result.ways_out[0].options.protection.mode == "rounded"
    assert not is_refused(summarise(rows, ["a"]), summarise(rows[3:], ["b"], outcome={"name": "health"}))


def test_weights_are_a_variable():
    rows = workers().assign(w=np.random.default_rng(2).uniform(1, 3, 1500), one=1.0)
    plain, weighted = summarise(rows), summarise(rows, design={"weight": "w"})
    assert not is_refused(plain, weighted)
    assert is_refused(weighted, summarise(edited(rows, "w", lambda w: w + 1), design={"weight": "w"}))
    assert is_refused(weighted, summarise(rows.assign(v=rows.w.clip(upper=2.995)), design={"weight": "v"}))


def test_weights_that_are_made_again_clear_nothing():
    random, spec = np.random.default_rng(2), {"outcome": {"name": "health"}, "design": {"weight": "w"}}
    rows = workers().assign(w=random.uniform(1, 3, 1500))
    raked = rows.assign(w=rows.w * random.uniform(0.999, 1.001, 1500))
    assert [is_refused(summarise(rows, **spec), summarise(raked[k:], **spec)) for k in (0, 1)] == [False, True]


@pytest.mark.parametrize("outcome", ["y", "health"])
def test_one_uncensored_record_beside_many_at_the_limit(outcome):
    limit = {"y": 18_000, "health": 2}[outcome]
    rows, spec = workers(), {"layout": "cells", "outcome": {"name": outcome, "limits": {"lower": limit}}}
    is_first = (rows.a == "a0") & (rows.b == "b0")
    is_last = (rows.a == "a1") & (rows.b == "b1")
    at_limit = rows[outcome] <= limit
    again = pd.concat([rows, rows[~is_first | at_limit]], keys=[0, 1])
    again = again.drop(rows.index[is_last & at_limit], level=1)
    one_fewer = again.drop(rows.index[is_first & ~at_limit][:1], level=1)
    assert [is_refused(summarise(rows, **spec), summarise(each, **spec)) for each in (again, one_fewer)] == [
        False,
        True,
    ]


def test_a_level_that_is_empty_in_both_is_no_difference():
    factors = ["a", {"name": "b", "levels": ["b0", "b1", "b2", "none"]}]
    assert not is_refused(summarise(workers(0), factors), summarise(workers(1), factors))


def test_other_samples_with_other_outcomes_are_told_apart_by_their_levels():
    first, *others = (sample(seed, 3000, (2, 3, 8)) for seed in range(8))
    assert not any(
        is_refused(summarise(first), summarise(rows.rename(columns={"y": "w"}), outcome={"name": "w"}))
        for rows in others
    )


@pytest.mark.parametrize("outcome", ["y", "health"])
@pytest.mark.parametrize("last", range(3))
def test_everyone_less_the_men_less_the_women(outcome, last):
    rows = workers()
    for unknown, publishable in [(0, True), (3, False), (100, True)]:
        known = rows[unknown:]
        parts = [rows, known[known.a == "a0"], known[known.a == "a1"]]
        summaries = [summarise(each, ["b"], outcome={"name": outcome}) for each in parts]
        new = summaries.pop(last)
        assert checked(new, others=[footprint(each) for each in summaries]).publishable == publishable


def firms(added, offset=0):
    rows = sample(0, 900, (3,)).assign(y=np.random.default_rng(0).lognormal(9, 0.4, 900).round())
    more = pd.concat([rows, pd.DataFrame({"a": "a2", "y": added})], ignore_index=True)
    return (each.assign(y=each.y + offset) for each in (rows, more))


ORDINARY = np.random.default_rng(1).lognormal(9, 0.4, 12).round()
DOMINATED = [20_000, *range(50, 61)]


@LAYOUTS
@pytest.mark.parametrize("offset", [0, 1e6, -12_000])
@pytest.mark.parametrize("step", [1, -1])
def test_dominance_of_a_difference(layout, offset, step):
    for added, refused in [(ORDINARY, False), (DOMINATED, True)]:
        assert is_refused(*[summarise(each, layout=layout) for each in firms(added, offset)][::step]) == refused


def test_dominance_of_one_level_s_difference_whatever_the_others_do():
    for added, refused in [(ORDINARY, False), (DOMINATED, True)]:
        rows, more = firms(added)
        assert is_refused(summarise(rows), summarise(more.drop(more.index[more.a == "a0"][:50]))) == refused


def test_few_events_in_a_difference():
    rows = workers()
    for deaths, refused in [(3, True), (15, False)]:
        added = pd.DataFrame({"a": "a0", "died": 1 * (np.arange(40) < deaths)})
        both = (
            summarise(each.assign(died=each.died + 1), ["a"], outcome={"name": "died"})
            for each in (rows, pd.concat([rows, added]))
        )
        assert is_refused(*both) == refused


def test_isolation_in_a_difference():
    """Among those added, a1 is b1 but for one record, whose outcome is then a1's total less b1's."""
    rows = sample(0, 900, (2, 2))
    for odd, refused in [(1, True), (10, False)]:
        added = sample(1, 60 + odd, ()).assign(a=["a0"] * 30 + ["a1"] * (30 + odd), b=["b0"] * (30 + odd) + ["b1"] * 30)
        assert is_refused(summarise(rows), summarise(pd.concat([rows, added]))) == refused


def test_isolation_by_a_covariate_in_a_difference():
    rows = workers()
    for odd, refused in [(60, True), (None, False)]:
        added = workers(1, 200).assign(age=np.resize([30, 31, 32], 200))
        added.loc[0, "age"] = odd or 30
        both = (summarise(each, numerics=["age"]) for each in (rows, pd.concat([rows, added])))
        assert is_refused(*both) == refused


@pytest.mark.parametrize("outcome", ["y", "health", "died"])
def test_populations(outcome):
    def of(rows, population):
        return summarise(rows, outcome={"name": outcome}, population=population)

    rows = workers(n=300)
    others = rows.assign(**{outcome: workers(1, 300)[outcome]})[2:]
    assert not is_refused(of(rows, "north"), of(others, "south"))
    for first, second in [("north", "north"), ("north", None), (None, "south"), ("north", "south")]:
        assert is_refused(of(rows, first), of(rows[1:], second))
    assert [is_refused(of(rows, "north"), of(rows, second)) for second in ("north", "south")] == [False, True]


def test_a_copy_with_no_sketch_is_plain_by_its_means():
    rows = workers()
    first, second = (summarise(each, population=name) for each, name in ((rows, "north"), (rows[1:], "south")))
    assert is_refused(replace(first, sketch=None), second)


def test_a_footprint_s_digests_are_keyed_and_none_is_of_a_small_group():
    rows = sample(0, 60, (3, 3))
    summary = summarise(rows, layout="cells", outcome={"brackets": [52]})
    first, second = (footprint(summary, protection=ROUNDED, secret=bytes([k])) for k in (1, 2))
    assert not np.array_equal(first.total.histograms, second.total.histograms)
    assert not (first.total.seals == second.total.seals).any()
    cells = first.cells.figures
    assert (cells.histograms.any(axis=(1, 2)) == (cells.count >= 10)).all()
    assert cells.count.min() < 10
