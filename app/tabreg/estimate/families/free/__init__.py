"""De Leeuw's model (5) with known cut points: t(y) = x′β + σz, where the cdf F of z is estimated too.

    F(z) = Φ(h(z)),      h(z) = Σⱼ exp(γⱼ)·Iⱼ(z)

The Iⱼ are integrated B-splines, as his section 8 proposes, and are 0 at z = 0. So h rises, F is smooth, and x′β is the
median of t(y). σ is only a unit, which is held at the normal fit's. With all γⱼ equal, h is a line and F is normal.

- `spline` has h, and `family` the likelihood, less a penalty on the differences between neighbouring γ.
- `smoothing` chooses the penalty's weight and climbs to the maximum.
- `law` is the fitted F, with exponential tails beyond the cut points. For log y those are Pareto tails of y.
"""
