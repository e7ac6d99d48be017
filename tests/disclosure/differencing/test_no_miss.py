"""No change of 1 to 9 records in a level gets through, of any kind and in any variable."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.near_copies import CHANGES, OUTCOMES, Published, gets_through, people, refusals, spec_of
from tabreg.disclosure.differencing.bounds import by_counts, by_squares, by_sum

VALUES = st.lists(st.sampled_from([-1, -0.5, 0, 0.3, 1]), max_size=12).map(np.array)


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_no_near_copy_gets_through(outcome):
    assert [(seed, change) for seed in range(5) for change in CHANGES if gets_through(seed, outcome, change)] == []


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_copies_and_independent_samples_do(outcome):
    random, spec = np.random.default_rng(0), spec_of(outcome, ["sex", "job", "region"], [])
    samples = [people(random, 4000, outcome) for _ in range(3)]
    backwards = {name: values[::-1] for name, values in samples[0].items()}
    first, *others = (Published(rows, spec, {}).footprint() for rows in [*samples, backwards])
    assert [refusals(first, other, spec) for other in others] == [[]] * 3


@given(VALUES, VALUES, VALUES)
def test_no_bound_is_over_the_records_that_went_in_or_out(kept, removed, added):
    old, new = np.append(kept, removed), np.append(kept, added)
    counts = np.array(len(old)), np.array(len(new))
    bounds = [
        by_counts(*(np.histogram(each, 5, (-1, 1))[0] for each in (old, new))),
        by_sum(new.sum() - old.sum(), *counts),
        by_squares((new**2).sum() - (old**2).sum(), *counts),
    ]
    assert max(bounds) <= max(len(removed), len(added))


def test_the_bounds_are_reached():
    nine, ten = np.array(90), np.array(100)
    assert [by_sum(np.array(2.0 * k), ten, ten) for k in (9, 9.01)] == [9, 10]
    assert (by_sum(np.array(10.0), nine, ten), by_squares(np.array(9.0), ten, ten)) == (10, 9)
