import functools

import pytest

from mcombo import Combined


@pytest.fixture(params=[Combined, object], ids=["metaclass", "plain"])
def root(request):
    """Each of the two ways in which a class can come to combine its methods."""
    return request.param


@pytest.fixture
def made_async():
    """A decorator whose result is async although the function under it is not."""

    def decorate(function):
        @functools.wraps(function)
        async def wrapper(*args, **kwargs):
            return function(*args, **kwargs)

        return wrapper

    return decorate


@pytest.fixture
def log():
    return []
