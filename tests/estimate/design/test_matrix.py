"""The packed design against the dense one that it stands for."""

import numpy as np
import pytest

from tabreg.documents.errors import InputError
from tabreg.documents.fit import FitRequest
from tabreg.documents.limits import DEFAULT_LIMITS
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.design.matrix import build_design
from tabreg.estimate.design.terms import parse_terms


@pytest.mark.parametrize(
    "terms", [None, [], ["a*b", "x"], ["a*x*z"], ["a:x"], ["a:b"], ["wide", "wide:x", "a"], ["a:b", "b:c"], ["wide:a"]]
)
def test_products_equal_those_of_the_dense_matrix(terms):
    rng, rows = np.random.default_rng(1), 1500
    sizes = {"a": 3, "b": 4, "c": 30, "wide": 270}
    columns = {name: [f"{name}{code}" for code in rng.integers(size, size=rows)] for name, size in sizes.items()}
    columns |= {name: rng.normal(5, 2, rows).tolist() for name in "xz"}
    table = Tabulation(covariates=columns, count=[2] * rows, mean=[0] * rows)
    model, design = build_design(table, FitRequest(terms=terms), DEFAULT_LIMITS)
    dense, estimable = model.rows_at(
        [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    )
    weights, parameters = rng.normal(size=rows), rng.normal(size=model.size)
    gram, groups = dense.T @ (weights[:, None] * dense), rng.integers(4, size=rows)

    assert estimable.all()
    assert np.allclose(design.dense(), dense)
    assert np.allclose(design.take(np.array([7, 3])).dense(), dense[[7, 3]])
    assert np.allclose(design.dot(parameters), dense @ parameters)
    assert np.allclose(design.transpose_dot(weights), weights @ dense)
    assert np.allclose(design.gram(weights), gram)
    assert np.allclose(design.quadratic(gram), ((dense @ gram) * dense).sum(axis=1))
    assert np.allclose(design.group_sums(weights, groups, 4), (np.eye(4)[groups].T * weights) @ dense)


def test_terms_are_ordered_and_deduplicated_as_in_r():
    assert parse_terms(["b:a", "a*b", "c"], ["a", "b", "c"]) == [(), ("a",), ("b",), ("c",), ("b", "a")]


def test_an_exact_name_wins_over_splitting():
    names = ["a", "b", "a:b", "p*q"]
    assert parse_terms(["a:b", "a:b:a", "p*q:b"], names) == [(), ("a:b",), ("a:b", "a"), ("p*q", "b")]


@pytest.mark.parametrize(
    ("term", "code"),
    [
        ("__import__('os')", "unknown_term"),
        ("a:", "unknown_term"),
        ("a:a", "invalid_term"),
        ("a*" * 40 + "a", "invalid_term"),
    ],
)
def test_bad_terms_are_refused(term, code):
    with pytest.raises(InputError) as refusal:
        parse_terms([term], ["a"])
    assert refusal.value.code == code
