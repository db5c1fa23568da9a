import pytest

from mobnet.flows import places
from tests.flows.plain import LAWS


@pytest.fixture(params=LAWS, ids=repr)
def law(request):
    return request.param


@pytest.fixture
def small_blocks(monkeypatch):
    """Make even a dozen places take several blocks."""
    monkeypatch.setattr(places, "_PAIRS_IN_BLOCK", 50)
