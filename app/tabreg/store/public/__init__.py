"""All that the analyst half may read: key hashes and releases."""
