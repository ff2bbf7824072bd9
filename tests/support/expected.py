"""A warning of ours is an error in the tests, unless a test asserts it or allows it here."""

import pytest

SHORT_WARM_UP = "The warm-up is short"
FEW_REPLICAS = "With fewer than 8 replicas"


def allowing(*patterns):
    """Marks a test whose runs draw warnings that it is not about. A pattern has no colon."""
    return pytest.mark.filterwarnings(*(f"ignore:.*{pattern}" for pattern in patterns))
