import pytest

from mcombo import Combined


@pytest.fixture(params=[Combined, object], ids=["metaclass", "plain"])
def root(request):
    """Each of the two ways in which a class can come to combine its methods."""
    return request.param


@pytest.fixture
def log():
    return []
