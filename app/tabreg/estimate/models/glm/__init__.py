"""Binomial and Poisson fits.

`outcomes` reads each row's mean outcome, and the likelihoods are in `families.exponential`. `two_way` says how
pairwise tables hold it. `goodness` compares observed and fitted totals, and `fit` adds ratios, predictions and effects.
"""
