"""The kinds of outcome that the likelihood engine fits. Each is a plug-in: see `likelihood.family.Family`.

`table` names them. In all of these the outcome is an interval of a continuous variable, which `latent` describes:

- `location_scale`: y or log y is x′β + σz, and the brackets' bounds are known.
- `linear_mean`: an exponential or Weibull y whose mean is x′β.
- `censored`: the normal of a Tobit fit, with its limits.
- `cumulative`: ordered categories, whose bounds are estimated.

Two more build on those, through the likelihood of `varying`: `heteroscedastic` puts covariates on the scale, and `free`
estimates F.

`responses` turns a fitted family into means, quantiles and probabilities, for predictions and marginal effects.
"""
