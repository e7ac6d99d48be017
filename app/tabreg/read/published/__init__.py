"""Published tables: a file becomes cubes of figures, and the cubes become a fit's input.

1. `contents` unpacks the file into text or sheets.
2. A format of `formats` that recognises it gives its cubes. Any other file is a `grid`, read by its layout.
3. `dimensions` applies the user's options, `measures` tells counts from other figures, and `breakdowns` parts the
   tables that share a grid.
4. `totals` sets aside what would count a case twice, with the arithmetic of `sums`.
5. `outcome` reads one dimension as `brackets`. `tabulation` builds the result from one cube, and `table_sets` from
   several two-way ones.

`table.read_table` runs these steps. Each writes what it decided in the `log`.
"""
