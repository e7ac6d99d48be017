"""Spreads each cell over the brackets as the model does, rakes that to the outcome's tables, fits it, and repeats.

It is an EM algorithm whose missing data are the outcome's tables of three ways and more. Each round leaves about the
share of the error that the tables lose of the information, a fifth at worst on real data, so a few rounds are enough.
"""

from dataclasses import replace

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.estimate.arrays import Floats
from tabreg.estimate.likelihood.engine import Clock, Optimum, newton
from tabreg.estimate.likelihood.family import Family
from tabreg.estimate.models.reconstruction.joint import Joint
from tabreg.estimate.models.reconstruction.raking import Margin, rake

# The rounds end with one that moves no estimate by this share of its error, or by this `Likelihood.movement`. The
# second is a tenth of an error for 10⁹ people, and keeps the cost from growing with their number.
_SETTLED_ERRORS = 1e-3
_SETTLED = 3e-6
# Each round's raking goes on from the last, so it need not finish.
_CYCLES = 30
_MOST_ROUNDS = 200
_NEWTON_STEPS = 25
# The tables may have cases where the model gives none. Raking can lift a probability that has not underflowed.
_LEAST_LOG_PROBABILITY = -100.0


def probabilities(optimum: Optimum) -> Floats:
    """Of each row's bracket in its cell."""
    return np.asarray(np.exp(np.fmax(optimum.state.terms[0], _LEAST_LOG_PROBABILITY)))


def settle(joint: Joint, brackets: int, family: Family, optimum: Optimum, clock: Clock) -> Optimum:
    """The sample's counts already have the tables' margins, less any cells that were left out, and keep them."""
    sample, design = optimum.likelihood.sample, optimum.likelihood.design
    cells = joint.cells[sample.rows]
    tables = [codes[sample.rows] for codes in joint.outcome_codes(brackets)]
    margins = [Margin.of(codes, sample.count) for codes in [*tables, cells]]
    # What raking has multiplied the model's probabilities by, which is the next round's start.
    tilt = margins[-1].totals[cells]
    iterations = optimum.iterations
    for _ in range(_MOST_ROUNDS):
        shares = probabilities(optimum)
        counts = rake(tilt * shares, margins, clock, _CYCLES)
        tilt = counts / shares
        likelihood = family.likelihood(replace(sample, count=counts), design, optimum.estimates)
        optimum = newton(likelihood, _NEWTON_STEPS, clock)
        optimum.iterations = iterations = iterations + optimum.iterations
        family.refuse_boundary(optimum)
        if not optimum.converged:
            break
        step = optimum.state.parameters - likelihood.start
        in_errors = np.sqrt(abs(step @ optimum.information @ step))
        if in_errors < _SETTLED_ERRORS or likelihood.movement(likelihood.start, step) < _SETTLED:
            return optimum
    detail = (
        "The two-way tables do not settle this model: the covariates predict the outcome too nearly. Use fewer terms, "
        "or ask the custodian to declare the model."
    )
    raise InputError("not_converged", detail)
