"""Rows to a Summary: the private, mergeable figures that are all that is kept of them.

    file ──parts──▶ frames ──coder──▶ Batch ──tally──▶ Summary ──merge──▶ Summary ──serial──▶ JSON

- `parts` opens one file, `files` many, and `cluster` spreads them over Dask workers. `rows` is the loop over frames.
  They all do any `work`: counting is one, and the scans of `tabreg.reread` are others.
- `coder` applies the spec to a frame, with `factors` and `levels` for labels and `outcome` for the outcome's kind.
- `tally/` adds batches up, and `summary/` is the result. Each has a module for each layout, `pairwise` and `cells`.
- `moments` holds the sums of a group of people, and the formulas by which groups are pooled.
- `sketch` holds hashed histograms of the small groups, which disclosure control compares between datasets.
- `serial` writes and reads a Summary, and `consistency` checks one that comes from elsewhere.

The spec says which variables are classified (`counted_factors`) and which have moments (`measured`), so nothing here
assumes where the outcome is. A `count` or `frequency` is always people, and a `weight` is what multiplies a value.
"""
