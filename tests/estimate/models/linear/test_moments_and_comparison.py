import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from tabreg.documents.linear import CompareRequest, MomentMatrixRequest
from tabreg.estimate.models.linear.compare import compare
from tabreg.estimate.models.linear.moment_matrix import moment_matrix
from tabreg.examples import census_1971
from tests.estimate.models.linear.helpers import by_row, cells_of, fit, random_rows, refusal, tables_of, warning

ROWS, OTHERS = random_rows(0), random_rows(1, 250)


def compared(first, second, **options):
    return compare(CompareRequest.model_validate({"first": options | first, "second": options | second}))


@pytest.mark.parametrize("reference", [{}, {"b": "b1"}])
def test_omega_is_the_cross_product_of_the_papers_columns(reference):
    omega = moment_matrix(MomentMatrixRequest(tables=tables_of(ROWS), reference=reference))
    assert omega.reference == {"a": "a2", "b": "b3", "c": "c1"} | reference
    columns = [np.ones(len(ROWS))]
    for row in omega.rows[1:]:
        if row.level is None:
            columns.append(ROWS[row.term])
        else:
            own, omitted = ROWS[row.term] == row.level, ROWS[row.term] == omega.reference[row.term]
            columns.append(own - omitted * own.sum() / omitted.sum())  # (1.10)
    assert (omega.names[:2], omega.names[-3:]) == (["(Intercept)", "a=a0"], ["x", "z", "y"])
    assert np.array(omega.matrix) == pytest.approx(np.array(columns) @ np.array(columns).T, abs=1e-9)


def test_solving_omega_gives_the_fit_even_for_rounded_tables():
    omega = moment_matrix(MomentMatrixRequest(tables=census_1971.TABLES))
    matrix, effects = np.array(omega.matrix), by_row(fit(tables=census_1971.TABLES))
    expected = [effects[row.term, row.level] for row in omega.rows[:-1]]
    assert np.linalg.solve(matrix[:-1, :-1], matrix[:-1, -1]) == pytest.approx(expected, rel=1e-9)


def test_omega_refuses_impossible_tables():
    request = MomentMatrixRequest(tables=tables_of(ROWS) | {"n": 900})
    refusal("inconsistent_tables", moment_matrix, request=request)


def test_comparing_two_means_is_welchs_test():
    result = compared({"tables": tables_of(ROWS)}, {"tabulation": cells_of(OTHERS)}, terms=[])
    welch, (row,) = stats.ttest_ind(OTHERS.y, ROWS.y, equal_var=False), result.differences
    assert (row.statistic, row.p_value, row.ci_low) == pytest.approx((*welch, welch.confidence_interval().low))


@pytest.mark.parametrize("coding", ["weighted", "reference", "sum"])
def test_a_comparison_is_a_pooled_fit_with_every_term_interacted(coding):
    options = {"terms": ["b", "x"], "covariance": "HC0", "coding": coding}
    result = compared({"tabulation": cells_of(ROWS)}, {"tabulation": cells_of(OTHERS)}, **options)
    pooled = smf.ols("y ~ s * (b + x)", pd.concat([ROWS.assign(s=0), OTHERS.assign(s=1)])).fit(cov_type="HC0")
    slope = result.differences[-1]
    assert (slope.estimate, slope.std_error) == pytest.approx((pooled.params["s:x"], pooled.bse["s:x"]))
    assert slope.second - slope.first == pytest.approx(slope.estimate)
    joint = pooled.wald_test(", ".join(f"s:b[T.b{level}]" for level in (1, 2, 3)), scalar=True)
    assert (result.term_tests[0].chi_squared, result.term_tests[0].p_value) == pytest.approx(
        (joint.statistic, joint.pvalue)
    )


def test_unlike_fits_are_refused_or_flagged():
    first, lacking = {"tables": tables_of(ROWS)}, {"tables": tables_of(OTHERS[OTHERS.a != "a0"])}
    assert "'a=a0'" in warning(compared(first, lacking), "models_differ")
    assert warning(compared(first, first), "same_sample")
    refusal("not_comparable", compared, first=first, second=lacking, coding="reference")
    refusal("not_comparable", compared, first=first, second=lacking | {"coding": "sum"})
