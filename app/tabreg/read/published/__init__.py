"""Published tables: a file becomes cubes of figures, and the cubes become a fit's input.

Whatever decides who is counted must be declared by the format, proved by the arithmetic, or chosen by the user. The
words of `vocabulary` only say where to look for a proof, or raise a question.

1. `contents` unpacks the file. A format of `formats` that recognises it gives its cubes. Any other file is a `grid`,
   read by its layout. `sources` lists the tables that were found.
2. `dimensions` names a cube's dimensions, and `selection` applies the user's options to them.
3. `measures` parts the counts from other `statistics`, and `breakdowns` parts the tables that share a grid.
4. `totals` sets aside what would count a case twice. Both compare `levels` with the arithmetic of `sums`.
5. `outcome` reads one dimension as `brackets`, unless the rows turn out to be `microdata`.
6. `tabulation` builds the result from one cube, and `table_sets` from several two-way ones.

An `attempt` runs these steps, and each writes what it decided in the `log`. A step that cannot decide raises one of the
`questions`, with `offers`. `table.read_table` turns the offers into choices, and adds the `preview`.
"""
