"""What releases give away together, when one is subtracted from another.

Every release leaves a `footprint`. `within` checks releases of the same records, which `earlier` turns back into views
of the Summary. `overlap` checks a dataset against those of its owner's other datasets.
"""
