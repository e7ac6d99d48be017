"""Outcomes known only in brackets, after Stewart (1982), Cameron (1985) and de Leeuw.

A case in the bracket (a, b] has the probability F((b − x′β)/σ) − F((a − x′β)/σ), on the scale of y or of log y.

`fit` reads the outcome with `brackets`, and reports. `methods` maximises the likelihood, and applies the chosen method:
`em` iterates least squares, `stewart` has the one-step estimators, and `midpoint` takes midpoints for exact values.
`two_way` makes Stewart's estimators from two-way tables. `alternatives` compares the fit with other models.

`shape` adds a free F to the fit, `known_mean` makes it match a published mean, and `free_report` and `density` describe
the distribution that results.
"""
