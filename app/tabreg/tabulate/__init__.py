"""Batches of rows to a private, mergeable Summary."""
