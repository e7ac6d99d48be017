"""Files to batches of rows, and published tables to tabulations."""
