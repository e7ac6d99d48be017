"""A table whose structure shows only in its layout: a CSV file or a sheet that was made for people to read.

`blocks` finds each table's headings and body, `columns` parts labels from figures and labels the rows, `headings`
labels the columns, `figures` reads the numbers, and `reader` makes a cube of them, unless they are `rows_of_cases`.
For a grid that is refused, `retries` has other ways to read it.
"""
