"""Polars streams every column of a CSV file and does nothing with it. Prints the number of rows."""

import sys

import polars as pl

print(sum(batch.height for batch in pl.scan_csv(sys.argv[1]).collect_batches()))
