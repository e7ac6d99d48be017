"""Finds the declared model that a request asks for, and gives its figures in the request's coding."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.declared import defining_options
from tabreg.documents.errors import InputError
from tabreg.documents.fit import FitRequest
from tabreg.documents.limits import Limits
from tabreg.documents.survey import DeclaredModel
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Floats
from tabreg.estimate.choice import variables_of
from tabreg.estimate.design.basis import Basis, Factor
from tabreg.estimate.design.derived import Derivations
from tabreg.estimate.design.matrix import build_design
from tabreg.estimate.design.model import Model, identify
from tabreg.estimate.design.terms import parse_terms
from tabreg.estimate.outcome import outcome_factor, outcome_name, with_outcome
from tabreg.estimate.postestimation.variance import Variance
from tabreg.estimate.rounding.margins import ConsistentCounts
from tabreg.estimate.survey.coordinates import Coordinates
from tabreg.estimate.survey.effects import of_rank
from tabreg.estimate.survey.indicators import FullModel, labels_in, labels_of
from tabreg.estimate.survey.weights import per_respondent

# An estimate is cut to the first of 1, 2 or 5 times a power of ten above its step, which is on average this much more.
_GRID = 1.6


def with_its_outcome(content: Tables | Tabulation, request: FitRequest) -> Tables | Tabulation:
    return with_outcome(content, request.outcome) if isinstance(content, Tables) and request.outcome else content


def options_of(request: FitRequest, content: Tables | Tabulation) -> dict[str, Any]:
    return defining_options(request, outcome_name(content), variables_of(with_its_outcome(content, request))[1])


@dataclass(frozen=True)
class Carried:
    declared: DeclaredModel
    content: Tables | Tabulation  # with the model's outcome, and counts that add up to the respondents
    request: Any  # the analyst's, with the declared model's terms
    limits: Limits

    @staticmethod
    def asked_by(request: FitRequest, name: str, limits: Limits) -> "Carried | None":
        """None if the request is for another model, or for errors that this one does not have."""
        content = getattr(request, "tables", None) or request.tabulation
        offered = [each for each in (content and content.models) or [] if each.model == name]
        if content is None or not offered or request.sample_size or request.design_effect:
            return None
        asked, kind = _unordered(options_of(request, content)), getattr(request, "covariance", "auto")
        is_robust = bool(content.design and content.design.independent) and kind in ("robust", "HC1")
        for each in offered:
            if asked in _spellings(each) and (is_robust or kind in ("auto", "classical", each.covariance)):
                own = {field: each.options[field] for field in ("terms", "scale_terms") if field in each.options}
                content = with_its_outcome(per_respondent(content), request)
                return Carried(each, content, request.model_copy(update=own), limits)
        return None

    @property
    def is_classical(self) -> bool:
        return self.declared.effects is None or self.request.covariance == "classical"

    @property
    def cuts(self) -> list[float]:
        """The bounds between the outcome's brackets."""
        ends = outcome_factor(self.content) if isinstance(self.content, Tables) else self.content
        return sorted(
            {end for end in [*((ends and ends.lower) or []), *((ends and ends.upper) or [])] if end is not None}
        )

    def warnings(self) -> list[Notice]:
        warnings = [each for each in self.content.caveats if each.code != "design_not_measured"]
        if self.is_classical and self.declared.covariance == "design":
            message = "These errors leave out the survey's design, and may be too small."
            warnings.append(Notice(code="design_ignored", message=message))
        return warnings

    def model(self, terms: list[str]) -> Model:
        request = self.request.model_copy(update={"terms": terms})
        if isinstance(self.content, Tabulation):
            return build_design(self.content, request, self.limits)[0]
        tables = self.content
        names = variables_of(tables)[1]
        parsed = parse_terms(terms, names)
        factors = {each.name: Factor.of(each.levels, np.array(each.counts)) for each in tables.factors}
        numerics = FullModel.of_tables(tables).indicators.numerics
        used = [name for (name,) in parsed[1:]]
        basis = Basis(
            parsed,
            {name: factors[name] for name in used if name in factors},
            {name: numerics[name] for name in used if name in numerics},
            self.limits,
        )
        counts = [factors[own[0]].counts if own else np.array([tables.n]) for own in basis.term_factors]
        model = identify(basis, np.eye(basis.size), counts, request, names)
        derived = tables.derived if request.varies_covariates else None
        return replace(model, derivations=Derivations.stated(derived, list(numerics), list(factors)))

    def gram(self, model: Model, terms: list[str]) -> Floats:
        """The published X′WX of a model with these terms."""
        content = self.content
        if isinstance(content, Tabulation):
            design = build_design(content, self.request.model_copy(update={"terms": terms}), self.limits)[1]
            return design.gram(np.array(content.count))
        full = FullModel.of_tables(
            ConsistentCounts(content, content.rounding.base).tables if content.rounding else content
        )
        places = full.indicators.places(labels_in(model))
        assert places is not None
        return full.gram[np.ix_(places, places)]

    def coordinates(
        self, model: Model, gram: Floats, ancillary: int = 0, scale: tuple[Model, Floats] | None = None
    ) -> Coordinates:
        declared = self.declared
        of_scale = Coordinates.of(*scale, labels_of(declared.scale_columns or [])) if scale else None
        found = Coordinates.of(model, gram, labels_of(declared.columns)).then(max(ancillary, 0), of_scale)
        if ancillary < 0 or len(found.to_reference) != len(declared.estimates):
            raise InputError(
                "invalid_request", "The declared model does not suit its options. Post the release unchanged."
            )
        return found

    def estimates(self, coordinates: Coordinates) -> Floats:
        return np.asarray(np.linalg.solve(coordinates.to_reference, self.declared.estimates), np.float64)

    def sampling(self, coordinates: Coordinates) -> Variance:
        """With the information U′U and the effects D in whitened coordinates, the covariance there is U⁻¹DU⁻ᵀ."""
        declared = self.declared
        spread = self._spread(coordinates)
        classical = spread @ spread.T
        if declared.effects is None or self.is_classical:
            return Variance(classical, classical, description="Classical")
        rank = declared.clusters - 1 if declared.clusters else declared.df
        total = spread @ of_rank(np.array(declared.effects), rank) @ spread.T
        description = "Design-based" if declared.covariance == "design" else declared.covariance.capitalize()
        return Variance(classical, total, declared.covariance, description, declared.clusters, declared.df)

    def variance(self, coordinates: Coordinates) -> Variance:
        """With that of cutting the estimates, in a rounded release."""
        variance = self.sampling(coordinates)
        if not self.content.rounding:
            return variance
        spread = self._spread(coordinates)
        noise = (spread * (_GRID * np.array(self.declared.precision)) ** 2 / 12) @ spread.T
        description = f"{variance.description}, with the variance of cutting the estimates"
        return replace(variance, total=variance.total + noise, noise=noise, description=description)

    def _spread(self, coordinates: Coordinates) -> Floats:
        return np.asarray(np.linalg.inv(np.linalg.cholesky(self.declared.information).T @ coordinates.to_whitened))


def _spellings(declared: DeclaredModel) -> list[dict[str, Any]]:
    """A request may name the event that a binomial model took by default."""
    options = _unordered(declared.options)
    return [options, options | {"event": declared.labels[0]}] if "family" in options and declared.labels else [options]


def _unordered(options: dict[str, Any]) -> dict[str, Any]:
    return {name: sorted(map(str, value)) if isinstance(value, list) else value for name, value in options.items()}
