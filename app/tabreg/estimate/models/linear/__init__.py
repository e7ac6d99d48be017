"""Least squares from each kind of table: β = (X′X)⁻¹X′y, which needs only sums of products and never the rows.

`fit` picks the solver that suits the table. Each gives a `solution.Solution`, which `report` turns into the result.

- `cells` solves a full cross-classification, and alone has what robust and clustered errors need.
- `tables` solves pairwise tables, after Boulet and Robillard (1977). `pairwise` reads those as arrays, and
  `consistency` measures how far they disagree.
- `rounded` solves the pairwise tables of a rounded release. `rounding_errors` has the covariance of their errors.
- `noisy` solves a private release of either layout. `pairwise_noise` has the covariance of the noise in its tables.

`instruments` makes two-stage least squares from any of them.
`moment_matrix` gives Boulet and Robillard's Ω itself, and `compare` sets the fits of two samples side by side.
"""
