"""Published tables to try."""
