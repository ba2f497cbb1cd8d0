"""Blocks that send a call down other paths, and must not change what it does."""

import contextlib
import inspect
import sys

import pytest

import mcombo

needs_dill = pytest.mark.skipif(sys.version_info >= (3, 15), reason="dill fails there by itself")
DILL = pytest.param("dill", marks=needs_dill)


def _intruder(self, call_next):
    raise AssertionError("a muted hook ran")


async def _async_intruder(self, call_next):
    raise AssertionError("a muted hook ran")


@contextlib.contextmanager
def _muting_another_hook(cls, name):
    hook = _async_intruder if inspect.iscoroutinefunction(getattr(cls, name)) else _intruder
    with mcombo.add_method(cls, name, hook, "around"), mcombo.muted(hook):
        yield


def plainly(cls, name):
    return contextlib.nullcontext()


SURROUNDINGS = (plainly, mcombo.trace, _muting_another_hook)
