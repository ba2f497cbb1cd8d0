"""Turn generated text into functions, and keep the text findable for tracebacks and debuggers."""

from __future__ import annotations

import functools
import linecache
import weakref
import zlib
from types import CodeType

_LONGEST_CACHED = 20_000  # characters; a longer text is unlikely to come again
_listed: weakref.WeakValueDictionary[str, Listing] = weakref.WeakValueDictionary()
# Most lines are the same in every method. `sys.intern` would keep the others for good, on 3.12.
_one_copy = functools.lru_cache(maxsize=256)(str)


class Listing:
    """Generated text, listed in `linecache` for as long as some function holds this object."""

    def __init__(self, filename: str, text: str) -> None:
        self.filename = filename
        self._lines = [*map(_one_copy, text.splitlines(keepends=True))]
        self._listing = (len(text), None, self._lines, filename)
        self._cache = linecache.cache  # module globals may be gone when `__del__` runs at exit
        self._cache[filename] = self._listing
        _listed[filename] = self

    @property
    def text(self) -> str:
        return "".join(self._lines)

    def __del__(self) -> None:
        if self._cache.get(self.filename) is self._listing:
            self._cache.pop(self.filename, None)

    def __reduce__(self) -> tuple[object, ...]:
        return _listing_for, (self.filename, self.text)


def _listing_for(filename: str, text: str) -> Listing:
    """Return the listing that has this name and text, made if there is none."""
    known = _listed.get(filename)
    if known is not None and known.text == text and filename in linecache.cache:
        return known
    return Listing(filename, text)


def listed(label: str, text: str) -> Listing:
    """Put a text in `linecache`, under a file name that has the label in it."""
    filename = f"<mcombo {label}>"
    known = _listed.get(filename)
    if known is not None and known.text != text:
        # Not a serial number: free-threaded Python keeps every filename that code ever had.
        filename = f"<mcombo {label} #{zlib.crc32(text.encode()):x}>"
    return _listing_for(filename, text)


def _compile(text: str) -> tuple[CodeType, ...]:
    module = compile(text, "<mcombo>", "exec", dont_inherit=True)
    return tuple(constant for constant in module.co_consts if type(constant) is CodeType)


_compile_once = functools.lru_cache(maxsize=512)(_compile)


def code_in(text: str) -> tuple[CodeType, ...]:
    """Compile the text, and return the code of each function in it.

    The result is cached, as classes whose methods have one shape have the same text.
    """
    return _compile_once(text) if len(text) <= _LONGEST_CACHED else _compile(text)
