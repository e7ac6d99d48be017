"""From a formula and some covariates to a design matrix and its reported coefficients.

A fit works in internal parameters, which are well conditioned and the same in every coding. The coefficients that the
analyst reads are linear combinations of them. In the order of use:

- `formula` reads R's notation, and `terms` the request's list, into terms: tuples of variables' names.
- `columns` reads a tabulation's covariates as codes and values.
- `derived` says how covariates follow from one another, and `changes` what moves with each in a marginal effect.
- `basis` lays out the internal parameters that the terms span.
- `matrix` is the design matrix X over that basis, as the products Xb, X′v and X′WX. Its `build_design` is the way in.
- `model` finds from X′X which parameters the data identify, and gives the rows of X at points to predict.
- `coding` is the matrix C that takes the parameters θ to the reported coefficients Cθ.

Pairwise tables have X′X but no X, so their fits use `basis`, `model` and `coding` without `matrix`.
"""
