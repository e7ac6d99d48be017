"""Polars streams every column of a CSV file and does nothing with it. Prints the number of rows.

The columns that are named after the file are read as categories, and other text as plain strings.
"""

import sys

import polars as pl

rows = pl.scan_csv(sys.argv[1], schema_overrides=dict.fromkeys(sys.argv[2:], pl.Categorical))
print(sum(batch.height for batch in rows.collect_batches()))
