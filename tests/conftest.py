"""Fixtures for every package's tests."""

from collections.abc import Iterator

import pytest

from bus.address import Address
from tests.support.brokers import running_broker


@pytest.fixture
def broker() -> Iterator[Address]:
    """A broker of this test's own: Mosquitto, or the embedded one where that is not installed."""
    with running_broker() as address:
        yield address
