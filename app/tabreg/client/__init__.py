"""The Python client, and the same work with no server."""
