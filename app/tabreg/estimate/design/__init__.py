"""From a formula and some covariates to a design matrix and its reported coefficients."""
