"""Files to batches of rows, and published tables to tabulations.

`unpack` takes a file out of its archive and tells its format from its content, by the table in `formats`. Then one of
three packages reads it:

- `rows`: microdata, as frames of the columns that a dataset uses;
- `published`: a statistical office's table, as a tabulation or a set of two-way tables;
- `tidy`: a release as CSV, which it also writes.

They share the readers of text (`encoding`, `code_pages`, `dialect`, `numbers`) and of workbooks (`workbook`). A native
parser can abort on a damaged file, so each is run through `child`. `members` and `folders` say which of
several files hold the rows. `draft` suggests a spec for a file of rows.
"""
