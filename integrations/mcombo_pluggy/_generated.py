"""Generate functions whose parameters are a hook's arguments, once those names are checked."""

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


def can_be_a_parameter(name: str) -> bool:
    return name.isidentifier() and not keyword.iskeyword(name) and not name.startswith(_PREFIX)


def _define(template: str, names: Sequence[str], **values: Any) -> Callable[..., Any]:
    for name in names:
        if not can_be_a_parameter(name):
            raise ValueError(f"{name!r} can't be the name of a hook's argument.")
    namespace = {_PREFIX + name: value for name, value in values.items()}
    namespace |= {"__name__": __name__, "__tracebackhide__": True}
    exec(_code(template.replace("$", _PREFIX)), namespace)
    function: Callable[..., Any] = namespace["hook"]
    return function


def declaration(
    names: Sequence[str], defaults: Mapping[str, object], *, is_async: bool
) -> Callable[..., Any]:
    """Make a method with these parameters, to serve as the hook's `@generic`.

    Those with defaults are keyword-only.
    """
    keywords = "".join(f"{name}=None, " for name in defaults)
    parameters = ", ".join(["$self", *names, *([f"*, {keywords}"] if keywords else [])])
    text = f"{'async def' if is_async else 'def'} hook({parameters}): raise NotImplementedError"
    function = _define(text, [*names, *defaults])
    function.__kwdefaults__ = dict(defaults)
    return function


def wrapping(
    names: Sequence[str], own: Sequence[str], optional: Sequence[str], **steps: Any
) -> Callable[..., Any]:
    """Make a function `(hook, *names)` that runs `inner` inside one of pluggy's wrappers.

    If anything raises, or the wrapper yields other than once, `finish` hands it over to pluggy.
    """
    passed = ", ".join((*own, *(f"{name}={name}" for name in optional)))
    text = f"""
def hook($hook, {", ".join(names)}):
    $generator = $wrapper({passed})
    if $next($generator, $hook) is $hook:
        return $finish($generator, "did not yield")
    try:
        $result = $inner($hook, {", ".join(names)})
    except $BaseException as $error:
        $result = $error
    else:
        try:
            $generator.send($result)
        except $StopIteration as $stop:
            return $stop.value
        return $finish($generator, "yielded again")
    return $finish($generator, "", $result)
"""
    builtins = {"next": next, "BaseException": BaseException, "StopIteration": StopIteration}
    return _define(text, names, **builtins, **steps)


def quick_call(
    names: Sequence[str], defaults: Mapping[str, object], impls: Sequence[Any], **steps: Any
) -> Callable[..., Any]:
    """Make a hook's `__call__`, which goes straight to the combined function.

    It takes pluggy's own steps instead if the call is unusual, or the implementations have changed.
    """
    stale = ["$live != $impls", "$manager._inner_hookexec is not $unmonitored"]
    for index, (impl, function) in enumerate(impls):
        stale.append(f"$impl{index}.function is not $function{index}")
        steps |= {f"impl{index}": impl, f"function{index}": function}
    steps["impls"] = [impl for impl, _ in impls]
    tests = ["$extra", *(f"{name} is $missing" for name in names if name not in defaults), *stale]
    keywords = "".join(f"{name}=$missing, " for name in names)
    pairs = "".join(f"({name!r}, {name}), " for name in names)
    text = f"""
def hook($hook, /, {"*, " if names else ""}{keywords}**$extra):
    if {" or ".join(tests)}:
        if {" or ".join(stale)}:
            $forget($hook)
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
