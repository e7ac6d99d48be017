"""Finds the declared model that a request asks for, and gives its figures in the request's coding."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.declared import defining_options
from tabreg.documents.errors import InputError
from tabreg.documents.fit import FitRequest
from tabreg.documents.limits import Limits
from tabreg.documents.linear import LinearRequest
from tabreg.documents.survey import DeclaredModel, ModelColumn
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Floats
from tabreg.estimate.choice import variables_of
from tabreg.estimate.design.basis import Basis, Factor
from tabreg.estimate.design.coding import Row
from tabreg.estimate.design.derived import Derivations
from tabreg.estimate.design.matrix import build_design
from tabreg.estimate.design.model import Model, identify
from tabreg.estimate.design.terms import parse_terms
from tabreg.estimate.outcome import outcome_factor, outcome_name, with_outcome
from tabreg.estimate.postestimation.variance import Variance
from tabreg.estimate.rounding.margins import ConsistentCounts
from tabreg.estimate.survey.coordinates import Coordinates
from tabreg.estimate.survey.effects import ABSORBED, of_rank
from tabreg.estimate.survey.indicators import FullModel, labels_in, labels_of
from tabreg.estimate.survey.weights import covariance_for, design_ignored, per_respondent

# An estimate is cut to the first of 1, 2 or 5 times a power of ten above its step, which is on average this much more.
_GRID = 1.6
# Collinear levels are whole multiples of one another. Rounding moves those multiples by less than this.
_BLURRED = 0.1


def with_its_outcome(content: Tables | Tabulation, request: FitRequest) -> Tables | Tabulation:
    if not (isinstance(content, Tables) and request.outcome):
        return content
    needs_mean = isinstance(request, LinearRequest) or getattr(request, "family", None) == "poisson"
    return with_outcome(content, request.outcome, needs_mean)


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
        names = variables_of(with_its_outcome(content, request))[1]
        asked = _unordered(options_of(request, content), names)
        same = [each for each in offered if asked in _spellings(each, names)]
        if (declared := _with_errors(request, content, same)) is None:
            return None
        own = {field: terms for field, terms in declared.options.items() if field in ("terms", "scale_terms")}
        content = with_its_outcome(per_respondent(content), request)
        return Carried(declared, content, request.model_copy(update=own), limits)

    @property
    def is_classical(self) -> bool:
        return self.declared.effects is None or (self.request.covariance == "classical" and not self.request.cluster)

    @property
    def cuts(self) -> list[float]:
        """The bounds between the outcome's brackets."""
        ends = outcome_factor(self.content) if isinstance(self.content, Tables) else self.content
        return sorted(
            {end for end in [*((ends and ends.lower) or []), *((ends and ends.upper) or [])] if end is not None}
        )

    def warnings(self) -> list[Notice]:
        warnings = [each for each in self.content.caveats if each.code != "design_not_measured"]
        design, kind = self.content.design, "classical" if self.is_classical else self.declared.covariance
        if ignored := design_ignored(kind, design):
            warnings.append(ignored)
        if kind == "design" and design and design.effects and design.effects.psu_factor in self.request.terms:
            warnings.append(ABSORBED)
        # Each is about errors of one kind.
        passed = "few_clusters" if kind == "classical" else "overdispersed"
        return warnings + [each for each in self.declared.caveats or [] if each.code != passed]

    def model(self, terms: list[str], columns: list[ModelColumn]) -> Model:
        """`columns` are those that the declared model has for these terms."""
        request = self.request.model_copy(update={"terms": terms})
        if isinstance(self.content, Tabulation):
            return build_design(self.content, request, self.limits)[0]
        tables = self.content
        names = variables_of(tables)[1]
        parsed = parse_terms(terms, names)
        factors = {each.name: Factor.of(each.levels, np.array(each.counts)) for each in tables.factors}
        numerics = self._full.indicators.numerics
        used = [name for (name,) in parsed[1:]]
        basis = Basis(
            parsed,
            {name: factors[name] for name in used if name in factors},
            {name: numerics[name] for name in used if name in numerics},
            self.limits,
        )
        counts = [factors[own[0]].counts if own else np.array([tables.n]) for own in basis.term_factors]
        model = identify(basis, np.eye(basis.size), counts, request, names)
        if len(columns) + 1 < basis.size:
            model = identify(basis, self._collinear_gram(model, columns), counts, request, names)
        derived = tables.derived if request.varies_covariates else None
        return replace(model, derivations=Derivations.stated(derived, list(numerics), list(factors)))

    def gram(self, model: Model, terms: list[str]) -> Floats:
        """The published X′WX of a model with these terms."""
        content = self.content
        if isinstance(content, Tabulation):
            design = build_design(content, self.request.model_copy(update={"terms": terms}), self.limits)[1]
            return design.gram(np.array(content.count))
        return self._products(labels_in(model), labels_in(model))

    def _collinear_gram(self, whole: Model, columns: list[ModelColumn]) -> Floats:
        """X′WX with each of X's columns a combination of the declared ones, as it was on the rows."""
        labels = labels_of(columns)
        gram = self._products(labels, labels)
        weights = np.linalg.solve(gram, self._products(labels, labels_in(whole)))
        if self.content.rounding:
            weights = np.where(np.abs(weights - weights.round()) < _BLURRED, weights.round(), weights)
        return np.asarray(weights.T @ gram @ weights)

    def _products(self, rows: list[Row], columns: list[Row]) -> Floats:
        first, second = self._full.indicators.places(rows), self._full.indicators.places(columns)
        if first is None or second is None:
            raise InputError("not_identified", "The tables have lost a level that the declared model has.")
        return self._full.gram[np.ix_(first, second)]

    @cached_property
    def _full(self) -> FullModel:
        tables = self.content
        assert isinstance(tables, Tables)
        return FullModel.of_tables(ConsistentCounts(tables, tables.rounding.base).tables if tables.rounding else tables)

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


def _with_errors(request: Any, content: Tables | Tabulation, same: list[DeclaredModel]) -> DeclaredModel | None:
    """Of models that differ only in their errors, the one that has those asked for. Each has classical ones too."""
    kinds = {request.covariance, covariance_for(request, content)}
    kinds |= {"robust", "HC1"} if kinds & {"robust", "HC1"} else set()
    if request.cluster:
        return None if kinds - {"auto", "classical", "robust", "HC1", "clustered"} else next(iter(same), None)
    suited = [each for each in same if each.covariance in kinds]
    return next(iter(suited or same * (request.covariance in ("auto", "classical"))), None)


def _spellings(declared: DeclaredModel, names: list[str]) -> list[dict[str, Any]]:
    """A request may name the event that a binomial model took by default."""
    options = _unordered(declared.options, names)
    return [options, options | {"event": declared.labels[0]}] if "family" in options and declared.labels else [options]


def _unordered(options: dict[str, Any], names: list[str]) -> dict[str, Any]:
    """With each list of terms as a set, in which a*b is a, b and b:a."""

    def terms(texts: list[str]) -> set[frozenset[str]]:
        try:
            return set(map(frozenset, parse_terms(texts, names)))
        except InputError:
            return {frozenset([text]) for text in texts}

    return {name: terms(list(map(str, value))) if isinstance(value, list) else value for name, value in options.items()}
