from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Final, TypeAlias

from mcombo import Method

__all__ = [
    "ARGS",
    "KWARGS",
    "SELF",
    "Form",
    "and_",
    "apply",
    "arg",
    "call",
    "chain",
    "const",
    "context",
    "defer",
    "if_",
    "let",
    "or_",
    "prog1",
    "progn",
    "rest",
    "supplied",
    "try_except",
    "try_finally",
    "with_",
    "with_arg",
    "with_as",
]

class Form: ...

# A `Method` stands for a call of it, and a function `(self, *args, **kwargs)` for itself.
_Like: TypeAlias = Form | Callable[..., Any]

SELF: Final[Form]
ARGS: Final[Form]
KWARGS: Final[Form]

def call(
    method: Method | Form,
    next: Iterable[_Like] = (),
    *,
    args: Sequence[_Like] | _Like | None = None,
    kwargs: Mapping[str, _Like] | _Like | None = None,
) -> Form: ...
def chain(items: Iterable[_Like]) -> Form: ...
def progn(*forms: _Like) -> Form: ...
def prog1(first: _Like, *forms: _Like) -> Form: ...
def and_(*forms: _Like) -> Form: ...
def or_(*forms: _Like) -> Form: ...
def if_(test: _Like, then: _Like, otherwise: _Like | None = None) -> Form: ...
def apply(function: Callable[..., Any], *forms: _Like) -> Form: ...
def const(value: object) -> Form: ...
def with_(manager: _Like, body: _Like) -> Form: ...
def try_finally(body: _Like, cleanup: _Like) -> Form: ...
def with_as(manager: _Like, body: Callable[[Form], _Like]) -> Form: ...
def let(value: _Like, body: Callable[[Form], _Like]) -> Form: ...
def try_except(
    body: _Like,
    exceptions: type[BaseException] | tuple[type[BaseException], ...],
    handler: Callable[[Form], _Like],
) -> Form: ...
def defer(form: _Like) -> Form: ...
def context(body: Callable[[Callable[[_Like], Form]], _Like]) -> Form: ...
def arg(name_or_index: str | int, default: object = ...) -> Form: ...
def supplied(name_or_index: str | int) -> Form: ...
def rest(start: int = 0) -> Form: ...
def with_arg(name_or_index: str | int, value: _Like, body: _Like) -> Form: ...
