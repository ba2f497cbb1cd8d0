"""Small functions whose parameters are a hook's arguments. Only checked identifiers become text."""

from __future__ import annotations

import functools
import keyword
from collections.abc import Callable, Mapping, Sequence
from types import CodeType
from typing import Any

MISSING: Any = type("Missing", (), {"__repr__": lambda self: "<not passed>"})()
_PREFIX = "_mcombo_"


@functools.lru_cache(maxsize=512)
def _code(text: str) -> CodeType:
    return compile(text, "<mcombo_pluggy>", "exec")


def _define(template: str, names: Sequence[str], **values: Any) -> Callable[..., Any]:
    for name in names:
        if not name.isidentifier() or keyword.iskeyword(name) or name.startswith(_PREFIX):
            raise ValueError(f"{name!r} can't be the name of a hook's argument.")
    namespace = {_PREFIX + name: value for name, value in values.items()}
    exec(_code(template.replace("$", _PREFIX)), namespace)
    function: Callable[..., Any] = namespace["hook"]
    return function


def taking(
    names: Sequence[str],
    run: Callable[..., Any],
    *,
    takes_next: bool = False,
    is_async: bool = False,
) -> Callable[..., Any]:
    """A method `(self, [call_next,] *names)` that hands all but `self` to `run`."""
    parameters = ", ".join(("call_next",) * takes_next + tuple(names))
    prefix, wait = ("async ", "await ") if is_async else ("", "")
    text = f"{prefix}def hook($self, {parameters}): return {wait}$run({parameters})"
    return _define(text, names, run=run)


def quick_call(
    names: Sequence[str], defaults: Mapping[str, object], **steps: Any
) -> Callable[..., Any]:
    """A hook's `__call__`. A call with too few or too many arguments takes pluggy's own steps."""
    tests = ["$extra", *(f"{name} is $missing" for name in names if name not in defaults)]
    keywords = "".join(f"{name}=$missing, " for name in names)
    pairs = "".join(f"({name!r}, {name}), " for name in names)
    text = f"""
def hook($hook, /, {"*, " * bool(names)}{keywords}**$extra):
    if {" or ".join(tests)}:
        $kwargs = $passed({pairs}) | $extra
        $verify($kwargs)
        return $execute($hook.name, $hook.get_hookimpls(), $kwargs, $firstresult)
    return $combined($hook, {", ".join(names)})
"""
    function = _define(text, names, missing=MISSING, passed=_passed, **steps)
    function.__kwdefaults__ = {name: defaults.get(name, MISSING) for name in names}
    function.__qualname__ = "HookCaller.__call__"
    return function


def _passed(*pairs: tuple[str, object]) -> dict[str, object]:
    return {name: value for name, value in pairs if value is not MISSING}
