"""Differentially private releases.

The claim: for datasets that differ by one person, added or removed, a release is (ε, δ)-differentially private.

It assumes that the spec (levels, bounds, brackets) and the request were chosen without looking at the data, that
each person was counted once, and that a row's values depend on no other row (see `tabulate.guesses`).

The argument: `queries` reduces the data to a few vectors whose shapes come from the spec, and bounds how far
one person moves each. OpenDP adds Gaussian noise to each and proves its ρ under zCDP. These add up to no more than the
ρ that OpenDP converts to the requested (ε, δ). `tables` builds the release from the noisy vectors and the spec
alone, and every refusal here looks only at the spec and at earlier requests.
"""

from itertools import combinations
from math import fsum, prod, sqrt

from tabreg.disclosure.protection.private.budget import cost_of
from tabreg.disclosure.protection.private.needs import private_needs
from tabreg.disclosure.protection.private.noise import add_noise, rho
from tabreg.disclosure.protection.private.queries import grid_shape, measure, queries
from tabreg.disclosure.protection.private.tables import publish
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import InputError
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.documents.release import PrivateProtection
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.tabulate.summary import Summary


def private_content(
    summary: Summary, protection: PrivateProtection, limits: Limits = DEFAULT_LIMITS
) -> Tables | Tabulation:
    spec = summary.spec
    require_private_spec(spec, limits)
    scales, exact = noise_scales(spec, protection), measure(summary)
    noisy = {name: add_noise(exact[name], scales[name], query.sensitivity) for name, query in queries(spec).items()}
    if fsum(cost for _, cost in noisy.values()) > rho(cost_of(protection)):
        raise AssertionError("the noise costs more privacy than was charged")
    return publish(spec, {name: values for name, (values, _) in noisy.items()}, scales)


def noise_scales(spec: DatasetSpec, protection: PrivateProtection) -> dict[str, float]:
    """The standard deviation of each query's noise, which shares out the release's ρ."""
    planned = queries(spec)
    total = fsum(query.tables * query.weight for query in planned.values())
    # A hair more noise than the shares need, since OpenDP rounds every cost up.
    unit = cost_of(protection) * (1 + 1e-9)
    return {name: unit * query.margin * sqrt(total / query.weight) for name, query in planned.items()}


def require_private_spec(spec: DatasetSpec, limits: Limits = DEFAULT_LIMITS) -> None:
    """`spec` is narrowed to what will be published."""
    if needs := list(private_needs(spec)):
        advice = "These apply as rows are counted, so declare a new dataset, or leave such a covariate out."
        raise InputError(needs[0].code, " ".join([*(need.message for need in needs), advice]))
    shape = grid_shape(spec)
    cells = prod(shape) if spec.layout == "cells" else sum(a * b for a, b in combinations(shape, 2))
    advice = "It publishes every declared cell, so use fewer factors or merge levels."
    limits.require("max_cells", cells, "The private release has too many cells", advice)
