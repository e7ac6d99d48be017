"""`fit`, which takes a formula and the options of every model. A test holds its keywords equal to their fields."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field, create_model

from tabreg.client.bodies import Source, is_frame
from tabreg.client.offline import read_for
from tabreg.documents import glm, grouped, likelihood, linear, tobit
from tabreg.documents.base import Document, Notice
from tabreg.documents.dataset import CensoringLimits
from tabreg.documents.errors import InputError
from tabreg.documents.fit import Contrast, Fit
from tabreg.documents.models import MODELS
from tabreg.documents.published import TableReading
from tabreg.documents.release import Release
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate import library
from tabreg.estimate.arguments import Fields, chosen, fields_of, require_formula_first
from tabreg.estimate.design.formula import Formula
from tabreg.estimate.fits import Coding, TermTests, Value


def _every_models_fields() -> type[Document]:
    """For the docstring and the hints. Each description says which models it is for."""
    said: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for entry in MODELS.values():
        for name, field in entry.request.model_fields.items():
            said[name][field.description or ""].append(entry.name)
    descriptions = {
        name: " ".join(
            text if len(models) == len(MODELS) else f"({', '.join(models)}) {text}" for text, models in texts.items()
        )
        for name, texts in said.items()
    }
    descriptions |= {
        "formula": 'Such as "income ~ sex + age".',
        "data": "A release, tables, or a published table's file. To a client, a string is a release's name.",
        "model": f"One of {', '.join(MODELS)}. Default: the one that suits the outcome.",
        "rows": "`data` is microdata, as a file or a data frame. It is counted on this machine, and never sent.",
        "reference": 'Such as {"sex": "male"}. It implies `reference` coding.',
        "terms": "The formula gives them. If they are given here too, they must be the same.",
    }
    fields: dict[str, Any] = {name: (Any, Field(None, description=text)) for name, text in descriptions.items()}
    return create_model("FormulaOptions", __base__=Document, **fields)


FormulaOptions = _every_models_fields()


@fields_of(FormulaOptions)
def fit(
    formula: str,
    data: library.Data | Source,
    model: str | None = None,
    *,
    rows: bool = False,
    coding: Coding | None = None,
    reference: Mapping[str, Value] | None = None,
    covariance: linear.Covariance | None = None,
    cluster: str | None = None,
    confidence: float | None = None,
    covariance_matrix: bool | None = None,
    contrasts: Sequence[Contrast | Fields] | None = None,
    predict: Sequence[Mapping[str, Value]] | None = None,
    sample_size: int | None = None,
    design_effect: float | None = None,
    endogenous: Sequence[str] | None = None,
    instruments: Sequence[str] | None = None,
    family: glm.GlmFamily | None = None,
    link: glm.GlmLink | None = None,
    event: Value | None = None,
    exposure: str | None = None,
    scale_terms: Sequence[str] | None = None,
    term_tests: TermTests | None = None,
    drop_separated: bool | None = None,
    marginal_effects: bool | None = None,
    quantiles: Sequence[float] | None = None,
    cut_points: Sequence[float] | None = None,
    distribution: likelihood.DistributionName | None = None,
    form: likelihood.Form | None = None,
    method: likelihood.Method | None = None,
    rounded: grouped.Rounded | Fields | None = None,
    scores: Sequence[float] | None = None,
    known_mean: float | None = None,
    density: bool | None = None,
    compare_midpoint: bool | None = None,
    rank_distributions: bool | None = None,
    test_cut_points: bool | None = None,
    limits: tobit.TobitLimits | Fields | None = None,
    uncensored: tobit.UncensoredMoments | Fields | None = None,
    predict_limits: CensoringLimits | Fields | None = None,
    test_proportional_odds: bool | None = None,
    outcome: str | None = None,
    terms: Sequence[str] | None = None,
) -> Fit:
    """Fits a formula. An option that is None has the default of the model's own function, such as `fit_linear`.

    The notes on how a published table's file was read follow the fit's warnings.
    """
    options = chosen(fit, locals() | {"rows": False})
    require_formula_first(formula, data)
    if not isinstance(cluster, str | None):
        raise InputError("invalid_request", 'Give `cluster` the name of one column, such as cluster="firm".')
    parsed = Formula.parse(formula)
    if rows:
        from tabreg.client.rows import fit_rows

        return fit_rows(parsed, data, model, options, {})
    notes: list[Notice] = []
    if not isinstance(data, Mapping | Release | TableReading | Tables | Tabulation):
        parsed, data = _read_as_table(parsed, data)
        notes = data.notes
    result = library.fit_formula(parsed, data, model, options)
    result.warnings += [note for note in notes if note not in result.warnings]
    return result


def _read_as_table(formula: Formula, source: Source) -> tuple[Formula, TableReading]:
    try:
        return read_for(formula, source, {})
    except InputError as refusal:
        # Most data frames hold rows, and whoever comes from statsmodels has never had to say so.
        if refusal.code == "microdata" or is_frame(source):
            refusal.detail += " If the data has a row for each case, give `fit` the argument rows=True."
        raise
