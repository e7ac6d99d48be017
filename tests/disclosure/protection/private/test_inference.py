"""Linear fits of private releases, and the preview."""

import json

import numpy as np
import pytest

from tabreg.api.preview import preview
from tabreg.disclosure.protection.exact import exact_content
from tabreg.disclosure.protection.private.queries import measure
from tabreg.disclosure.protection.private.release import private_content
from tabreg.documents.linear import MomentMatrixRequest
from tabreg.documents.preview import PreviewRequest
from tabreg.estimate.models.linear.moment_matrix import moment_matrix
from tests.disclosure.protection.private.helpers import LAYOUTS, declared, private, released, seeded, silence
from tests.estimate.models.linear.helpers import by_row, column, fit, random_rows, refusal, summarise, warning

ROWS = random_rows(0, 2000).assign(n=20)
SUMMARIES = {name: summarise(ROWS, **spec, count_column="n") for name, spec in LAYOUTS.items()}
MODELS = [
    ("pairwise", {}),
    ("pairwise", {"terms": ["z", "b"], "coding": "sum"}),
    ("pairwise", {"coding": "reference"}),
    ("one factor", {}),
    ("no factor", {}),
    ("means", {}),
    ("means", {"terms": ["a*b", "c"]}),
]


@pytest.mark.parametrize(("layout", "options"), MODELS)
def test_without_the_noise_it_is_the_exact_fit(layout, options):
    source = released(SUMMARIES[layout], silence)
    result, exact = fit(**source, **options), fit(**dict.fromkeys(source, exact_content(SUMMARIES[layout])), **options)
    assert column(result) == pytest.approx(column(exact))
    sampling = column(result, "std_error") * np.sqrt(1 - column(result, "noise_share"))
    assert sampling == pytest.approx(column(exact, "std_error"))
    assert result.f_statistic is result.log_likelihood is result.aic is result.bic is None
    assert "[-12, 16]" in warning(result, "clipped_outcome")
    assert warning(result, "privacy_unit")


@pytest.mark.parametrize(("layout", "options"), MODELS)
def test_the_noise_variance_is_that_of_nudging_each_measurement(layout, options):
    summary, step = SUMMARIES[layout], 1e-4
    result = fit(**released(summary, silence), **options)

    def nudged(query, position):
        def noise(name, size):
            return step * (name == query) * (np.arange(size) == position)

        return column(fit(**released(summary, noise), **options))

    moved = [nudged(name, position) for name, exact in measure(summary).items() for position in range(len(exact))]
    variances = (((moved - column(result)) / step) ** 2).sum(axis=0)
    assert column(result, "noise_share") * column(result, "std_error") ** 2 == pytest.approx(variances, rel=1e-4)


@pytest.mark.parametrize("layout", ["pairwise", "means"])
def test_a_swamped_level_is_withheld_and_the_rest_still_cover(layout):
    rows = ROWS.assign(b=ROWS.b.mask(ROWS.index == 0, "b4"))
    summary = summarise(rows, **LAYOUTS[layout] | {"factors": declared(a=3, b=6, c=2)}, count_column="n")
    truth, scores = None, []
    for seed in range(100):
        source = released(summary, seeded(seed))
        truth = truth or by_row(fit(**dict.fromkeys(source, exact_content(summary))))
        result = fit(**source)
        assert "'b=b5'" in warning(result, "noise_swamps_level")
        given = [row for row in result.coefficients if row.estimate is not None]
        assert {row.level for row in given} >= {"a0", "a1", "a2", "b0", "b1", "b2", "b3", "c0", "c1"}
        scores += [
            (row.estimate - truth[row.term, row.level]) / (row.std_error * row.noise_share**0.5) for row in given
        ]
    assert 0.93 < np.mean(np.abs(scores) < 1.96) < 0.98


@pytest.mark.parametrize("layout", ["pairwise", "one factor", "no factor", "means"])
def test_a_handful_of_people_gives_no_numbers(layout):
    summary = summarise(ROWS[:3], **LAYOUTS[layout])
    point = {name: ROWS[name][0] for name in [each.name for each in [*summary.spec.factors, *summary.spec.numerics]]}
    for seed in range(10):
        result = fit(**released(summary, seeded(seed)), predict=[point], covariance_matrix=True)
        assert set(by_row(result).values()) == {None}
        assert result.sigma is result.predictions[0].estimate is result.term_tests[0].p_value is None


def test_collinear_terms_are_withheld_under_noise():
    spec = LAYOUTS["pairwise"] | {"factors": declared(a=3, c=2, d=2)}
    summary = summarise(ROWS.assign(d=ROWS.c.str.replace("c", "d")), **spec, count_column="n")
    result = fit(**released(summary, seeded(0)))
    assert {row[0] for row, value in by_row(result).items() if value is None} == {"c", "d"}


@pytest.mark.parametrize(("layout", "field"), [("pairwise", "tables"), ("means", "tabulation")])
def test_a_release_posted_as_json_gives_the_same_fit(layout, field):
    content = private_content(SUMMARIES[layout], private())
    posted = json.loads(content.model_dump_json())
    assert fit(**{field: posted}) == fit(**{field: content})
    refusal("invalid_covariance", **{field: posted}, covariance="robust")
    posted["noise"]["moments"]["sums"].append([0])
    refusal("invalid_noise", **{field: posted})


def test_the_moment_matrix_says_that_it_is_noisy():
    assert warning(moment_matrix(MomentMatrixRequest(**released(SUMMARIES["pairwise"], seeded(0)))), "privacy_noise")


@pytest.mark.parametrize("layout", ["pairwise", "means"])
def test_the_preview_foretells_a_releases_widths(layout):
    result = fit(**released(SUMMARIES[layout], seeded(0), 0.5))
    foretold = preview(SUMMARIES[layout], PreviewRequest(epsilon=0.5))
    widths = column(result, "ci_high") - column(result, "ci_low")
    assert [row.private_width for row in foretold.coefficients] == pytest.approx(widths, rel=0.1)


@pytest.mark.parametrize("layout", ["pairwise", "brackets"])
def test_previewed_widths_fall_to_the_exact_ones(layout):
    requests = [PreviewRequest(epsilon=epsilon, factors=["a", "c"]) for epsilon in (0.3, 1, 500)]
    wide, middling, narrow = (preview(SUMMARIES[layout], request).median_ratio for request in requests)
    assert wide > middling > narrow == pytest.approx(1, abs=1e-3)
