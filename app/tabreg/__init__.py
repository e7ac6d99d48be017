"""Exact regression from published aggregates."""
