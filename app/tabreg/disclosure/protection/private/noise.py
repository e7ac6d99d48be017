"""All privacy noise and accounting, which come from OpenDP.

A release's cost is kept as one number: the scale of the Gaussian mechanism on a query of sensitivity 1 that has the
same ρ under zCDP. OpenDP composes such costs and turns them into (ε, δ).
"""

from collections.abc import Iterable
from functools import cache, lru_cache
from math import inf
from typing import Any

import numpy as np

from tabreg.documents.errors import InputError, missing_extra
from tabreg.documents.noise import LARGEST_NOISE
from tabreg.tabulate.moments import Floats, Ints

# Too little for the largest ε that a request may name, so that the search always starts from a scale that fails.
_SMALLEST_SCALE = 1e-3
# Leaves room under LARGEST_NOISE for sharing ρ among many tables.
_LARGEST_SCALE = LARGEST_NOISE / 1e4


@cache
def _opendp() -> Any:
    try:
        import opendp.prelude as dp
    except ImportError:
        raise missing_extra("privacy", "A private release") from None
    dp.enable_features("contrib")
    return dp


def _gaussian(scale: float) -> Any:
    dp = _opendp()
    return dp.m.make_gaussian(dp.atom_domain(T=float, nan=False), dp.absolute_distance(T=float), scale)


def rho(scale: float) -> float:
    return float(_gaussian(scale).map(1.0))


def composed_epsilon(scales: Iterable[float], delta: float) -> float:
    """The ε, at this δ, of releases with these costs together."""
    dp, parts = _opendp(), [_gaussian(scale) for scale in scales]
    whole = parts[0] if len(parts) == 1 else dp.c.make_composition(parts)
    try:
        return float(dp.c.make_zCDP_to_approxDP(whole).map(1.0).epsilon(delta))
    except dp.OpenDPException as error:
        # Its conversion takes e^ρ, and so proves nothing for a ρ in the hundreds.
        if error.variant != "Overflow":
            raise
        return inf


@lru_cache(maxsize=1024)
def unit_scale_for(epsilon: float, delta: float) -> float:
    """The least noise that is (ε, δ)-private."""

    def suffices(scale: float) -> bool:
        return composed_epsilon([scale], delta) <= epsilon

    if not suffices(_LARGEST_SCALE):
        raise InputError("epsilon_too_small", f"An ε of {epsilon:g} would leave nothing but noise. Use a larger one.")
    return float(_opendp().binary_search(suffices, bounds=(_SMALLEST_SCALE, _LARGEST_SCALE)))


def add_noise(values: Ints | Floats, scale: float, sensitivity: float) -> tuple[Floats, float]:
    """The values with Gaussian noise, which is discrete on whole numbers, and the ρ that OpenDP proves for it.

    OpenDP draws from the operating system's secure generator. It takes no seed.
    """
    dp = _opendp()
    atom = dp.atom_domain(T="i64") if values.dtype == np.int64 else dp.atom_domain(T=float, nan=False)
    mechanism = dp.m.make_gaussian(dp.vector_domain(atom, size=len(values)), dp.l2_distance(T=float), scale)
    return np.array(mechanism(values.tolist()), np.float64), float(mechanism.map(sensitivity))
