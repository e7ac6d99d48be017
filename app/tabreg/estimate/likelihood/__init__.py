"""Maximum likelihood for a table of counts, with no knowledge of any one family.

    L(θ) = Σᵢ nᵢ·ℓᵢ(θ)

Row i of the table has the count nᵢ, and ℓᵢ is the log-probability of one of its cases. θ is the coefficients β, which
act through the linear predictor ηᵢ = xᵢ′β, and then the family's ancillary parameters, such as σ or thresholds.

A fit goes through the modules in this order:

- `sample` reads the counts and outcomes, and `problem` joins them to a design and a `family`.
- `maximum` asks the family for a start, and has `engine` climb from it by Newton's method.
- `separation` decides, when the climb falters, whether an estimate is infinite. `problem` can then drop those cells.
- `report` gives the fields that the results share.

`distributions` and `interval` are tools for the families whose outcome is an interval of a continuous variable.
"""
