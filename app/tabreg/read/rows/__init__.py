"""Files of microdata to frames of the columns that a dataset uses.

`file` opens a file as a `RowSource` (`source`), which has a header and yields `Frame`s. There is one source for each
line of `read/formats.py`:

- `text`, for CSV and its kin, which `blocks` cuts for Polars and `records` reads where they are irregular;
- `parquet`, with the sizes from `parquet_footer`;
- `sheet`, for workbooks;
- `statfile`, for Stata, SPSS and SAS, whose parser runs in `statfile_process`.

`header` finds the columns. A frame's column then becomes numbers (`values`, with the mark that `decimals` settles) or
codes (`dictionary`). `spelling` makes a value the same level in every format.
"""
