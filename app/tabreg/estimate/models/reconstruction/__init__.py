"""Likelihood fits from two-way tables, by reconstructing the full cross-classification that they summarise.

    Tables ──stated──▶ counts that agree ──population, joint──▶ a Tabulation ──the engine, with settling──▶ a fit

- `source` is the way in. It gives a model its tabulation, and an `Origin` if that had to be reconstructed.
  `layout` writes that tabulation.
- `stated` reads the tables that a model uses and makes them agree. `table_errors` has their rounding or noise.
- `population` is the covariates' joint distribution of greatest entropy. `joint` spreads the outcome over it, and
  refuses tables that nothing fits. Both use `raking`.
- `settling` alternates between the model and the outcome's tables until they agree.
- `influence` says how the estimates move with the tables, from which `origin` makes their errors and tests.

What is assumed is that neither the covariates nor the model's misfit have an interaction of three ways or more.
"""
