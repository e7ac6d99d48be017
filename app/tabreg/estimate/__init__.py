"""Estimators. They see only public documents, and work as a plain library.

    request ─▶ design ─▶ likelihood + a family ─▶ postestimation ─▶ result
                   └───▶ least squares ──────────▶

- `design` turns terms and a table's covariates into the matrix X, and internal parameters into the reported coding.
- `likelihood` maximises any family's likelihood, or says why it has no maximum.
- `families` says how an outcome depends on the linear predictor η = x′β.
- `rounding` works out the errors that a rounded release adds to its counts and means.
- `postestimation` has what follows from estimates: their variance, tests, goodness of fit, predictions and effects.
- `models` has a package for each kind of fit. It reads the request, calls the parts above, and holds the methods that
  belong to one paper alone.

`library` has the public functions, and `choice` picks the fit that a formula and a table call for.
"""
