import os
import uuid

import httpx
import pytest


def unavailable(reason):
    """Skips on a machine that lacks something, but never in `.ci/run`, which installs it all."""
    if os.environ.get("TESTS_MUST_ALL_RUN"):
        pytest.fail(reason)
    pytest.skip(reason)


def unique(prefix="x"):
    return f"{prefix}-{uuid.uuid4().hex[:10]}"


def client_for(server, key=None):
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    return httpx.Client(base_url=server.url, headers=headers, timeout=120, trust_env=False)
