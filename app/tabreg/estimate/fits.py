"""The fits as typed functions, with no server. A test holds each one's keywords equal to its request's fields.

`data` is a release, `tables`, a `tabulation` or a table as read: as an object, a dictionary, or the path of its JSON.
"""

from collections.abc import Mapping, Sequence
from typing import Literal, cast

from tabreg.documents import glm, grouped, likelihood, linear, ordinal, tobit
from tabreg.documents.dataset import CensoringLimits
from tabreg.documents.fit import Contrast
from tabreg.estimate.arguments import Fields, chosen, fields_of
from tabreg.estimate.library import Data, fit_model, guarded, request_for

Coding = Literal["weighted", "reference", "sum"]
TermTests = Literal["auto", "likelihood_ratio", "wald", "none"]
Value = str | float


@fields_of(linear.LinearRequest)
def fit_linear(
    data: Data,
    *,
    outcome: str | None = None,
    terms: Sequence[str] | None = None,
    coding: Coding = "weighted",
    reference: Mapping[str, Value] | None = None,
    endogenous: Sequence[str] | None = None,
    instruments: Sequence[str] | None = None,
    covariance: linear.Covariance | None = None,
    cluster: str | None = None,
    sample_size: int | None = None,
    design_effect: float | None = None,
    confidence: float = 0.95,
    covariance_matrix: bool = False,
    contrasts: Sequence[Contrast | Fields] | None = None,
    predict: Sequence[Mapping[str, Value]] | None = None,
) -> linear.LinearFit:
    """Least squares, equal to that on the rows."""
    return cast(linear.LinearFit, fit_model("linear", data, chosen(fit_linear, locals())))


@fields_of(grouped.GroupedRequest)
def fit_grouped(
    data: Data,
    *,
    distribution: likelihood.DistributionName = "normal",
    form: likelihood.Form = "linear",
    method: likelihood.Method | None = None,
    outcome: str | None = None,
    terms: Sequence[str] | None = None,
    scale_terms: Sequence[str] | None = None,
    coding: Coding = "weighted",
    reference: Mapping[str, Value] | None = None,
    covariance: likelihood.Covariance | None = None,
    cluster: str | None = None,
    sample_size: int | None = None,
    design_effect: float | None = None,
    confidence: float = 0.95,
    covariance_matrix: bool = False,
    contrasts: Sequence[Contrast | Fields] | None = None,
    predict: Sequence[Mapping[str, Value]] | None = None,
    term_tests: TermTests = "auto",
    drop_separated: bool = False,
    marginal_effects: bool = False,
    quantiles: Sequence[float] = (0.25, 0.5, 0.75),
    cut_points: Sequence[float] | None = None,
    rounded: grouped.Rounded | Fields | None = None,
    scores: Sequence[float] | None = None,
    known_mean: float | None = None,
    density: bool = False,
    compare_midpoint: bool = False,
    rank_distributions: bool = False,
    test_cut_points: bool = False,
) -> grouped.GroupedFit:
    """An outcome that is known only in brackets."""
    return cast(grouped.GroupedFit, fit_model("grouped", data, chosen(fit_grouped, locals())))


@fields_of(tobit.TobitRequest)
def fit_tobit(
    data: Data,
    *,
    limits: tobit.TobitLimits | Fields | None = None,
    uncensored: tobit.UncensoredMoments | Fields | None = None,
    outcome: str | None = None,
    terms: Sequence[str] | None = None,
    scale_terms: Sequence[str] | None = None,
    coding: Coding = "weighted",
    reference: Mapping[str, Value] | None = None,
    covariance: likelihood.Covariance | None = None,
    cluster: str | None = None,
    sample_size: int | None = None,
    design_effect: float | None = None,
    confidence: float = 0.95,
    covariance_matrix: bool = False,
    contrasts: Sequence[Contrast | Fields] | None = None,
    predict: Sequence[Mapping[str, Value]] | None = None,
    term_tests: TermTests = "auto",
    drop_separated: bool = False,
    marginal_effects: bool = False,
    quantiles: Sequence[float] = (0.25, 0.5, 0.75),
    cut_points: Sequence[float] | None = None,
    predict_limits: CensoringLimits | Fields | None = None,
) -> tobit.TobitFit:
    """An outcome that is censored at one or two limits."""
    return cast(tobit.TobitFit, fit_model("tobit", data, chosen(fit_tobit, locals())))


@fields_of(ordinal.OrdinalRequest)
def fit_ordinal(
    data: Data,
    *,
    link: likelihood.Link = "probit",
    outcome: str | None = None,
    terms: Sequence[str] | None = None,
    scale_terms: Sequence[str] | None = None,
    coding: Coding = "weighted",
    reference: Mapping[str, Value] | None = None,
    covariance: likelihood.Covariance | None = None,
    cluster: str | None = None,
    sample_size: int | None = None,
    design_effect: float | None = None,
    confidence: float = 0.95,
    covariance_matrix: bool = False,
    contrasts: Sequence[Contrast | Fields] | None = None,
    predict: Sequence[Mapping[str, Value]] | None = None,
    term_tests: TermTests = "auto",
    drop_separated: bool = False,
    marginal_effects: bool = False,
    test_proportional_odds: bool | None = None,
) -> ordinal.OrdinalFit:
    """Ordered categories with unknown cut points."""
    return cast(ordinal.OrdinalFit, fit_model("ordinal", data, chosen(fit_ordinal, locals())))


@fields_of(glm.GlmRequest)
def fit_glm(
    data: Data,
    *,
    family: glm.GlmFamily = "binomial",
    link: glm.GlmLink | None = None,
    event: Value | None = None,
    exposure: str | None = None,
    outcome: str | None = None,
    terms: Sequence[str] | None = None,
    coding: Coding = "weighted",
    reference: Mapping[str, Value] | None = None,
    covariance: likelihood.Covariance | None = None,
    cluster: str | None = None,
    sample_size: int | None = None,
    design_effect: float | None = None,
    confidence: float = 0.95,
    covariance_matrix: bool = False,
    contrasts: Sequence[Contrast | Fields] | None = None,
    predict: Sequence[Mapping[str, Value]] | None = None,
    term_tests: TermTests = "auto",
    drop_separated: bool = False,
    marginal_effects: bool = False,
) -> glm.GlmFit:
    """An event (logit, probit or complementary log-log) or a count (Poisson)."""
    return cast(glm.GlmFit, fit_model("glm", data, chosen(fit_glm, locals())))


@fields_of(linear.MomentMatrixRequest)
def moment_matrix(
    data: Data,
    *,
    outcome: str | None = None,
    terms: Sequence[str] | None = None,
    reference: Mapping[str, Value] | None = None,
) -> linear.MomentMatrix:
    """Boulet and Robillard's Ω."""
    options = chosen(moment_matrix, locals())
    from tabreg.estimate.models.linear import moment_matrix as moments

    return guarded(moments.moment_matrix, request_for(linear.MomentMatrixRequest, data, options))


@fields_of(linear.LinearRequest)
def compare(
    first: Data,
    second: Data,
    *,
    outcome: str | None = None,
    terms: Sequence[str] | None = None,
    coding: Coding = "weighted",
    reference: Mapping[str, Value] | None = None,
    endogenous: Sequence[str] | None = None,
    instruments: Sequence[str] | None = None,
    covariance: linear.Covariance | None = None,
    cluster: str | None = None,
    sample_size: int | None = None,
    design_effect: float | None = None,
    confidence: float = 0.95,
    covariance_matrix: bool = False,
    contrasts: Sequence[Contrast | Fields] | None = None,
    predict: Sequence[Mapping[str, Value]] | None = None,
) -> linear.Comparison:
    """One linear model on two independent samples, level by level."""
    options = chosen(compare, locals())
    from tabreg.estimate.models.linear import compare as comparing

    one, other = (request_for(linear.LinearRequest, data, options) for data in (first, second))
    return guarded(comparing.compare, linear.CompareRequest(first=one, second=other, confidence=one.confidence))
