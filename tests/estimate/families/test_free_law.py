"""The derivatives that the delta method takes from a fitted free F."""

from dataclasses import replace

import numpy as np
import pytest

from tabreg.estimate.families.free.law import FreeLaw
from tabreg.estimate.families.free.spline import MonotoneSpline

SPLINE = MonotoneSpline(-2, 1.5, 0.8, 26)
LAW = FreeLaw(SPLINE, np.exp(0.4 * np.sin(np.arange(SPLINE.size) / 3)), np.array([-2.4, 1.2]), np.array([1.1, 2.2]))
SIGMAS = np.array([0.5, 0.9])
Z = np.array([-4, -2.2, -0.3, 0.7, 3])
SHARES = np.array([1e-4, 0.3, 0.999])


def figures(law):
    cdf = np.where(Z < 0, law.tail(Z), 1 - law.tail(Z))
    parts = (law.expectation()[:1], law.log_mean_exp(SIGMAS)[0], law.gini(SIGMAS)[0], cdf, law.quantile(SHARES))
    return np.concatenate(parts)


def test_derivatives_by_shape():
    def moved(step):
        return replace(LAW, slopes=LAW.slopes * np.exp(step[:-2]), rates=LAW.rates * np.exp(step[-2:]))

    numerical = [(figures(moved(step)) - figures(moved(-step))) / 2e-6 for step in 1e-6 * np.eye(LAW.shapes)]
    analytic = [LAW.expectation()[1:, None], LAW.log_mean_exp(SIGMAS)[2:], LAW.gini(SIGMAS)[2:]]
    analytic += [LAW.cdf_by_shape(Z).T, LAW.quantile_by_shape(LAW.quantile(SHARES)).T]
    np.testing.assert_allclose(np.hstack(analytic), numerical, atol=1e-8)


def test_derivatives_in_sigma_and_z():
    for function in (LAW.log_mean_exp, LAW.gini):
        assert function(SIGMAS)[1] == pytest.approx((function(SIGMAS + 1e-6) - function(SIGMAS - 1e-6))[0] / 2e-6)
    assert LAW.density(Z) == pytest.approx(np.abs(LAW.tail(Z + 1e-6) - LAW.tail(Z - 1e-6)) / 2e-6)


def test_a_pareto_index_of_one_has_no_mean():
    assert np.isnan([LAW.log_mean_exp(np.array([2.2]))[0], LAW.gini(np.array([2.2]))[0]]).all()


def test_equal_slopes_give_a_line_everywhere():
    z = np.linspace(-9, 9, 50)
    assert SPLINE.integrals(z).sum(axis=1) == pytest.approx(z)
    assert SPLINE.inverse(LAW.slopes, SPLINE.curve(LAW.slopes, z)) == pytest.approx(z, abs=1e-12)
