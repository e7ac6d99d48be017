"""The second reading: figures that need both the finished tables and the rows, made while the rows are still at hand.

It sits above `tabulate`, `disclosure` and `estimate`, so that none of those imports another.

    files ──Counting──▶ Summary ──each step: scan the files again──▶ Summary with the step's figures

- `steps` lists what may be made, and `tabulated` there is the way in for the service and the command line.
- `scan` is the base of each pass over the rows. Like counting, it works on an upload, on many files and on Dask.
- `leverage` and `extremes` serve the disclosure check: the exact leverages, and the figures with outliers clipped.
- `figures` is the step for a spec's `design` and `models`, which are made in `design` and `models`. They read the rows
  as `shown` in a release, find the strata in `units`, and measure each record's `exposure` for disclosure control.
- `gaps` measures how far a fit from two-way tables is from that on the rows.

A step that has nothing to do reads nothing, and loads nothing heavy.
"""
