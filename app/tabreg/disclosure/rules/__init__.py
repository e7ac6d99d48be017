"""The rules that one release must pass on its own."""
