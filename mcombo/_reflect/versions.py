"""Tell with one read that neither a class nor any of its bases has been assigned to.

CPython numbers each state of a class's attributes, for its own method cache (`tp_version_tag`).
Any assignment to the class or a base clears the number, and no number is given out twice. Python
code has no way to ask for it, so we read it in place. We never write it.
"""

from __future__ import annotations

import functools
import sys
from collections.abc import Sequence

from mcombo._reflect.classes import lookup

_NEWEST_CHECKED = (3, 14)  # raise it once the tests of this module and of patching pass there
_WORDS_BEFORE_THE_NUMBER = 48  # in a `PyTypeObject`
_UNKNOWN = (0,)


class ClassVersion:
    """`now[0]` is the class's present number, or 0 if it has none or we can't read it.

    `checked` is the user's to set, to a number other than 0 at which it found all to be well.
    """

    __slots__ = ("_cls", "checked", "now")

    def __init__(self, cls: type | None = None) -> None:
        self._cls = cls  # keeps alive the memory that `now` shows
        self.checked: int | None = None
        self.now: Sequence[int] = _UNKNOWN
        if cls is not None and _hears_from_its_whole_mro(cls) and _is_readable():
            self.now = _view_of(cls)

    def __reduce__(self) -> tuple[object, ...]:
        return ClassVersion, ()  # numbers mean nothing in another process


def _hears_from_its_whole_mro(cls: type) -> bool:
    """A metaclass's `mro()` may add classes that are no bases, and these pass no change on."""
    return lookup(type(cls), "mro") is type.__dict__["mro"]


def _view_of(cls: type) -> Sequence[int]:
    try:
        import ctypes  # only classes with many attributes to watch need it

        address = id(cls) + _WORDS_BEFORE_THE_NUMBER * ctypes.sizeof(ctypes.c_void_p)
        number = ctypes.c_uint.from_address(address)
    except Exception:  # a build may lack ctypes, and an audit hook may refuse it with any error
        return _UNKNOWN
    return memoryview(number).toreadonly().cast("B").cast("I")


@functools.cache
def _is_readable() -> bool:
    """Whether the number is where we look, and behaves. It isn't in a free-threaded build."""
    if sys.implementation.name != "cpython" or sys.version_info[:2] > _NEWEST_CHECKED:
        return False
    base = type("Base", (), {})
    heir = type("Heir", (base,), {})
    view, numbers = _view_of(heir), set()
    changes = (heir, base, base)
    for changed in changes:
        setattr(changed, "attribute", object())  # noqa: B010
        if view[0] != 0:
            return False
        hasattr(heir, "attribute")  # a lookup gives out the next number
        numbers.add(view[0])
    return len(numbers - {0}) == len(changes)
