"""The analyst half. It cannot import anything that knows of Summaries."""
