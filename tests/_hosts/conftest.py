import pytest

from mcombo import after, before


@pytest.fixture(params=[1, -1], ids=["mixin-first", "mixin-last"])
def ordered(request):
    """Put a mixin and a host's base class in either order."""
    return lambda mixin, base: (mixin, base)[:: request.param]


@pytest.fixture
def hooks_on(log):
    """Make a mixin that logs before and after one method."""

    def make(target):
        class Hooks:
            __slots__ = ()

            @before(target)
            def note_start(self):
                log.append("before")

            @after(target)
            def note_end(self):
                log.append("after")

        return Hooks

    return make
