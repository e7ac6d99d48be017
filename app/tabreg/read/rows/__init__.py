"""Files of microdata to frames of the columns that a dataset uses.

`file` opens a file as a `RowSource` (`source`), which has a header and yields `Frame`s. There is one source for each
line of `read/formats.py`:

- `text`, for CSV and its kin, which `blocks` cuts for Polars and `records` reads where they are irregular;
- `parquet`, with `parquet_footer` and `parquet_checksums`, and categoricals from `parquet_text` and `parquet_order`;
- `arrow`, for Arrow and Feather;
- `sheet`, for workbooks;
- `statfile`, for Stata, SPSS and SAS, and `rfile`, for R, whose parsers run in `statfile_process` and `rfile_process`;
  `xport` checks that a SAS transport file is whole;
- `fixed_width`, with the codebook that `ddi` reads;
- `archive`, for several files that are one set of rows. `partition` adds the columns that their folders name.

`header` finds the columns. A frame's column then becomes numbers (`values`, with the mark that `decimals` settles),
codes (`dictionary`) or `labels`. `codes` watches numbers for "no answer". `spelling` makes a value the same level in
every format.
"""
