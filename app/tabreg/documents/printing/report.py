"""What a printed result shows, in Stata's words. A figure that does not exist is a full stop."""

from collections.abc import Iterator, Sequence
from typing import Any

from tabreg.documents.fit import Fit, Result
from tabreg.documents.likelihood import GroupedFit, LikelihoodFit, OrdinalFit, TobitFit
from tabreg.documents.linear import Comparison, LinearFit
from tabreg.documents.printing.typesetting import Report, Row, Table

Statistics = Iterator[tuple[str, str]]

_CODINGS = {
    "weighted": "Effects are deviations from the mean: weighted by their counts, each factor's sum to zero.",
    "sum": "Each factor's effects sum to zero.",
    "reference": "Effects are differences from each factor's reference level, which is left out.",
}


def report_of(result: Result) -> Report:
    if isinstance(result, Comparison):
        return _comparison(result)
    assert isinstance(result, LinearFit | LikelihoodFit)
    own = _linear_statistics(result) if isinstance(result, LinearFit) else _likelihood_statistics(result)
    statistics = [("Number of obs", _count(result.n)), *own]
    notes = [f"Warning: {warning.message}" for warning in result.warnings]
    if isinstance(result, LikelihoodFit):
        tables = [_coefficients(result), *_likelihood_tables(result)]
        notes.insert(0, f"Standard errors: {result.standard_errors}")
    else:
        tables = [_coefficients(result), *_linear_tables(result)]
    if result.clusters:
        statistics.insert(1, ("Number of clusters", _count(result.clusters)))
    if any(row.level is not None for row in result.coefficients):
        notes.insert(0, _CODINGS[result.coding])
    return Report(_title(result), statistics, [table for table in tables if table.rows], notes)


def _figure(value: float | None, form: str = "z.7g") -> str:
    return "." if value is None else format(value, form)


def _count(value: float) -> str:
    return f"{value:,.2f}".removesuffix(".00")


def _title(fit: LinearFit | LikelihoodFit) -> str:
    title = "Linear regression"
    if isinstance(fit, GroupedFit):
        method = "" if fit.method == "ml" else f", method {fit.method}"
        title = f"Interval regression ({fit.distribution}, {fit.form.replace('_', '-')}{method})"
    elif isinstance(fit, OrdinalFit):
        title = f"Ordered {fit.link} regression"
    elif isinstance(fit, TobitFit):
        title = "Tobit regression"
    return title if fit.covariance == "classical" else f"{title}, {fit.covariance} standard errors"


def _linear_statistics(fit: LinearFit) -> Statistics:
    denominator = "inf" if fit.df_inference is None else f"{fit.df_inference:.15g}"
    yield f"F({fit.df_model}, {denominator})", _figure(fit.f_statistic, ".2f")
    yield "Prob > F", _figure(fit.f_p_value, ".4f")
    yield "R-squared", _figure(fit.r_squared, "z.4f")
    yield "Adj R-squared", _figure(fit.adjusted_r_squared, "z.4f")
    yield "Root MSE", _figure(fit.sigma)


def _likelihood_statistics(fit: LikelihoodFit) -> Statistics:
    if isinstance(fit, TobitFit):
        yield "Uncensored", _count(fit.n_uncensored)
        yield "Left-censored", _count(fit.n_lower)
        yield "Right-censored", _count(fit.n_upper)
    for name, test in (("", fit.null_test), ("Cut points ", getattr(fit, "cut_point_test", None))):
        if test and test.df:
            yield f"{name}{'Wald' if test.test == 'wald' else 'LR'} chi2({test.df})", _figure(test.statistic, ".2f")
            yield "Prob > chi2", _figure(test.p_value, ".4f")
    if (goodness := fit.goodness_of_fit) and goodness.df:
        yield f"Goodness of fit chi2({goodness.df})", _figure(goodness.pearson, ".2f")
        yield "Prob > chi2", _figure(goodness.p_value, ".4f")
    yield "Log likelihood", _figure(fit.log_likelihood, ".4f")
    yield "AIC", _figure(fit.aic, ".2f")


def _headings(fit: Fit, first: str, is_normal: bool = False) -> list[str]:
    letter = "t" if getattr(fit, "df_inference", None) and not is_normal else "z"
    level = "" if fit.confidence is None else f"{100 * fit.confidence:.10g}% "
    return [first, "Std. err.", letter, f"P>|{letter}|", f"[{level}conf.", "interval]"]


def _figures(row: Any) -> list[str]:
    """Of a coefficient, a contrast or an estimate. An estimate has no test."""
    test = [_figure(row.statistic, "z.2f"), _figure(row.p_value, ".3f")] if hasattr(row, "statistic") else ["", ""]
    return [_figure(row.estimate), _figure(row.std_error), *test, _figure(row.ci_low), _figure(row.ci_high)]


def _coefficients(fit: Fit) -> Table:
    rows = [Row(row.term, row.level, _figures(row)) for row in fit.coefficients]
    rows += [Row("/cut", " | ".join(each.between), _figures(each)) for each in getattr(fit, "thresholds", [])]
    for name in ("sigma", "shape"):
        if isinstance(fit, GroupedFit | TobitFit) and (value := getattr(fit, name, None)) is not None:
            rows.append(Row(f"/{name}", None, [_figure(value), _figure(getattr(fit, f"{name}_std_error")), *[""] * 4]))
    outcome = fit.outcome or "y"
    is_logged = isinstance(fit, GroupedFit) and fit.form == "log_linear"
    return Table(f"log({outcome})" if is_logged else outcome, _headings(fit, "Coefficient"), rows)


def _contrasts(fit: Fit) -> Table:
    rows = [
        Row(f"{each.name or number} = {_figure(each.value)}", None, _figures(each))
        for number, each in enumerate(fit.contrasts, 1)
    ]
    return Table("Contrast", _headings(fit, "Estimate"), rows)


def _term_tests(tests: Sequence[Any], field: str, name: str) -> Table:
    rows = [
        Row(test.term, None, [str(test.df), _figure(getattr(test, field), ".2f"), _figure(test.p_value, ".4f")])
        for test in tests
    ]
    return Table("Term", ["df", name, f"P>{name.split()[-1]}"], rows)


def _linear_tables(fit: LinearFit) -> Iterator[Table]:
    yield _term_tests(fit.term_tests, "f_statistic", "F")
    yield _contrasts(fit)
    rows = [Row(str(number), None, _figures(each)) for number, each in enumerate(fit.predictions, 1)]
    yield _untested("Prediction", fit, rows)


def _likelihood_tables(fit: LikelihoodFit) -> Iterator[Table]:
    is_wald = any(test.test == "wald" for test in fit.term_tests)
    yield _term_tests(fit.term_tests, "statistic", "Wald chi2" if is_wald else "LR chi2")
    yield _contrasts(fit)
    rows = [row for number, each in enumerate(fit.predictions, 1) for row in _estimates(str(number), each)]
    yield _untested("Prediction", fit, rows)
    rows = []
    for effect in fit.marginal_effects:
        against = "" if effect.level is None else f" ({effect.level} vs {effect.against})"
        rows += _estimates(effect.term + against, effect)
    yield _untested("Marginal effect", fit, rows)
    if isinstance(fit, GroupedFit):
        yield from _grouped_tables(fit)


def _estimates(name: str, holder: Any) -> list[Row]:
    """Of a prediction or a marginal effect."""
    named = [("mean", holder.mean), ("Pr(not at a limit)", holder.non_limit_probability)]
    named += [(f"quantile {each.probability:g}", each) for each in getattr(holder, "quantiles", [])]
    named += [(f"Pr({each.bracket})", each) for each in holder.probabilities]
    return [Row(name, label, _figures(estimate)) for label, estimate in named if estimate]


def _untested(corner: str, fit: Fit, rows: list[Row]) -> Table:
    headings = _headings(fit, "Estimate")
    return Table(
        corner, headings[:2] + headings[4:], [Row(r.term, r.level, r.figures[:2] + r.figures[4:]) for r in rows]
    )


def _grouped_tables(fit: GroupedFit) -> Iterator[Table]:
    rows = [
        Row(f"{each.distribution}, {each.form}", None, [_figure(x, ".2f") for x in (each.log_likelihood, each.aic)])
        for each in fit.ranking or []
    ]
    yield Table("Distribution", ["Log likelihood", "AIC"], rows)
    rows = [
        Row(each.term, each.level, [_figure(x) for x in (each.estimate, each.midpoint, each.difference_in_std_errors)])
        for each in (fit.midpoint_comparison.coefficients if fit.midpoint_comparison else [])
    ]
    yield Table("Midpoints", ["This fit", "Midpoint fit", "Gap in std. err."], rows)


def _comparison(comparison: Comparison) -> Report:
    first, second = comparison.first, comparison.second
    rows = [
        Row(row.term, row.level, [_figure(row.first), _figure(row.second), *_figures(row)])
        for row in comparison.differences
    ]
    headings = _headings(first.model_copy(update={"confidence": comparison.confidence}), "Difference", is_normal=True)
    tables = [
        Table(first.outcome or "y", ["First", "Second", *headings], rows),
        _term_tests(comparison.term_tests, "chi_squared", "chi2"),
    ]
    statistics = [("Number of obs, first", _count(first.n)), ("Number of obs, second", _count(second.n))]
    warnings = dict.fromkeys(each.message for each in [*comparison.warnings, *first.warnings, *second.warnings])
    notes = [_CODINGS[first.coding], *(f"Warning: {message}" for message in warnings)]
    return Report("Two linear regressions compared", statistics, [table for table in tables if table.rows], notes)
