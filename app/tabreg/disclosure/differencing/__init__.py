"""What releases give away together, when one is subtracted from another.

Every release leaves a `footprint`, which `recording` makes, and `version_1` reads those of tabreg 0.1.0.

Releases of the same records are views of one Summary. `earlier` finds those views, and `within` checks them together.

Releases of two datasets are checked by `between`, which states the claim and its proof. To audit it, read:

    between, bounds, distance    the proof, the necessary conditions, and their use on two groups
    matching, pairs              which variables and levels are the same, and so which groups are compared

`groups`, `sources`, `roles` and `wording` serve those. `copies`, `regrouped`, `restated`, `selections`, `subsets` and
`unions` only add refusals, so the proof does not rest on them.
"""
