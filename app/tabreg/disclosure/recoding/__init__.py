"""Suggested merges. They are not trusted: the rules check each answer."""
