import pytest


@pytest.fixture
def small_blocks(monkeypatch):
    """Text is read a few rows at a time, as a large file would be."""
    monkeypatch.setattr("tabreg.read.rows.blocks.BLOCK_BYTES", 200)
