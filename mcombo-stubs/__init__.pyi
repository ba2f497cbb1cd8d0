import inspect
import os
from abc import ABCMeta
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from types import ModuleType
from typing import (
    Any,
    Concatenate,
    Final,
    Literal,
    ParamSpec,
    Protocol,
    Self,
    TypeAlias,
    TypeVar,
    overload,
    runtime_checkable,
    type_check_only,
)

from mcombo import forms as forms

__all__ = [
    "ANY",
    "Call",
    "Combination",
    "CombinationError",
    "CombinationWarning",
    "Combined",
    "CombinedMeta",
    "GenericFunction",
    "Group",
    "InvalidMethodError",
    "KeywordBinding",
    "Method",
    "Next",
    "NoNextMethodError",
    "NoPrimaryMethodError",
    "Option",
    "add_method",
    "after",
    "around",
    "audit",
    "before",
    "check",
    "combination",
    "combine",
    "combine_methods",
    "define_combination",
    "explain",
    "forms",
    "generic",
    "generics_of",
    "lint",
    "muted",
    "primary",
    "qualified",
    "trace",
]

_T = TypeVar("_T")
_Self = TypeVar("_Self")
_Self_contra = TypeVar("_Self_contra", contravariant=True)
_R = TypeVar("_R")
_R_co = TypeVar("_R_co", covariant=True)
_P = ParamSpec("_P")
_Class = TypeVar("_Class", bound=type)

_Order: TypeAlias = Literal["most-specific-first", "most-specific-last"]
_Plain: TypeAlias = Literal["error", "join", "ignore", "primary", "chain"]
_Predicate: TypeAlias = Callable[..., object]
_On: TypeAlias = Literal["success", "error", "always"]
_Other: TypeAlias = str | Callable[..., Any] | property
_Others: TypeAlias = _Other | Sequence[_Other] | None
_Excluded: TypeAlias = str | type | Collection[str | type] | None
_Only: TypeAlias = Callable[[Any], object] | None
_Qualifiers: TypeAlias = tuple[Any, ...]

class CombinationError(TypeError): ...

class InvalidMethodError(CombinationError):
    method: Method
    def __init__(self, method: Method, message: str) -> None: ...

class NoPrimaryMethodError(CombinationError, AttributeError): ...
class NoNextMethodError(CombinationError): ...
class CombinationWarning(UserWarning): ...
class CombinedMeta(ABCMeta): ...

class Combined(metaclass=CombinedMeta):
    __slots__ = ()

def combine(cls: _Class) -> _Class: ...

__version__: str

@runtime_checkable
class Next(Protocol[_P, _R_co]):
    def __call__(self, *args: _P.args, **kwargs: _P.kwargs) -> _R_co: ...

class Call:
    __slots__ = ("_arguments", "_name")
    def __init__(self, name: str, arguments: Mapping[str, Any]) -> None: ...
    @property
    def name(self) -> str: ...
    @property
    def arguments(self) -> Mapping[str, Any]: ...
    def __eq__(self, other: object) -> bool: ...
    def __hash__(self) -> int: ...

# Declaring. A named method keeps its type. A same-name one stands for the combined method, so it
# loses `call_next`, and a before or after gives up its result.

@type_check_only
class _TakesNext(Protocol[_Self_contra, _P, _R_co]):
    def __call__(
        self, receiver: _Self_contra, /, call_next: Any, *args: _P.args, **kwargs: _P.kwargs
    ) -> _R_co: ...

@type_check_only
class _Unchanged(Protocol):
    def __call__(self, method: _T, /) -> _T: ...

@type_check_only
class _ResultIgnored(Protocol):
    @overload
    def __call__(self, method: Callable[_P, object], /) -> Callable[_P, Any]: ...
    @overload
    def __call__(self, method: property, /) -> Any: ...

@type_check_only
class _NextSupplied(Protocol):
    @overload
    def __call__(
        self, method: _TakesNext[_Self, _P, _R], /
    ) -> Callable[Concatenate[_Self, _P], _R]: ...
    @overload
    def __call__(self, method: Callable[_P, Generator[None, Any, Any]], /) -> Callable[_P, Any]: ...
    @overload
    def __call__(self, method: Callable[..., _R], /) -> Callable[..., _R]: ...

@type_check_only
class _NextOptional(Protocol):
    @overload
    def __call__(
        self, method: _TakesNext[_Self, _P, _R], /
    ) -> Callable[Concatenate[_Self, _P], _R]: ...
    @overload
    def __call__(self, method: _T, /) -> _T: ...

@overload
def before(
    target: str,
    /,
    *more_targets: str,
    priority: float = 0,
    runs_before: _Others = None,
    runs_after: _Others = None,
    when: _Predicate | None = None,
    in_place: bool = False,
    exclude: _Excluded = None,
    only: _Only = None,
) -> _Unchanged: ...
@overload
def before(
    target: Callable[_P, object],
    /,
    *,
    priority: float = 0,
    runs_before: _Others = None,
    runs_after: _Others = None,
    when: _Predicate | None = None,
    in_place: bool = False,
) -> Callable[_P, Any]: ...
@overload
def before(target: property, /) -> Any: ...
@overload
def before(
    *,
    priority: float = 0,
    runs_before: _Others = None,
    runs_after: _Others = None,
    when: _Predicate | None = None,
    in_place: bool = False,
) -> _ResultIgnored: ...
@overload
def after(
    target: str,
    /,
    *more_targets: str,
    priority: float = 0,
    runs_before: _Others = None,
    runs_after: _Others = None,
    when: _Predicate | None = None,
    in_place: bool = False,
    on: _On = "success",
    exclude: _Excluded = None,
    only: _Only = None,
) -> _Unchanged: ...
@overload
def after(
    target: Callable[_P, object],
    /,
    *,
    priority: float = 0,
    runs_before: _Others = None,
    runs_after: _Others = None,
    when: _Predicate | None = None,
    in_place: bool = False,
    on: _On = "success",
) -> Callable[_P, Any]: ...
@overload
def after(target: property, /) -> Any: ...
@overload
def after(
    *,
    priority: float = 0,
    runs_before: _Others = None,
    runs_after: _Others = None,
    when: _Predicate | None = None,
    in_place: bool = False,
    on: _On = "success",
) -> _ResultIgnored: ...
@overload
def around(
    target: str,
    /,
    *more_targets: str,
    priority: float = 0,
    runs_before: _Others = None,
    runs_after: _Others = None,
    when: _Predicate | None = None,
    in_place: bool = False,
    exclude: _Excluded = None,
    only: _Only = None,
) -> _Unchanged: ...
@overload
def around(
    target: _TakesNext[_Self, _P, _R],
    /,
    *,
    priority: float = 0,
    runs_before: _Others = None,
    runs_after: _Others = None,
    when: _Predicate | None = None,
    in_place: bool = False,
) -> Callable[Concatenate[_Self, _P], _R]: ...
@overload
def around(target: Callable[_P, Generator[None, Any, Any]], /) -> Callable[_P, Any]: ...
@overload
def around(target: Callable[..., _R], /) -> Callable[..., _R]: ...  # call_next is keyword-only
@overload
def around(
    *,
    priority: float = 0,
    runs_before: _Others = None,
    runs_after: _Others = None,
    when: _Predicate | None = None,
    in_place: bool = False,
) -> _NextSupplied: ...
@overload
def primary(
    combination: str,
    /,
    *,
    of: str | None = None,
    priority: float = 0,
    runs_before: _Others = None,
    runs_after: _Others = None,
    order: _Order = ...,
    before_after: bool = ...,
    plain: _Plain = ...,
    **options: object,
) -> _Unchanged: ...
@overload
def primary(
    combination: Combination,
    /,
    *,
    of: str | None = None,
    priority: float = 0,
    runs_before: _Others = None,
    runs_after: _Others = None,
    **options: object,
) -> _Unchanged: ...
@overload
def primary(combination: _TakesNext[_Self, _P, _R], /) -> Callable[Concatenate[_Self, _P], _R]: ...
@overload
def primary(combination: Callable[_P, _R], /) -> Callable[_P, _R]: ...
@overload
def primary(combination: property, /) -> Any: ...
@overload
def primary(
    *, of: str, priority: float = 0, runs_before: _Others = None, runs_after: _Others = None
) -> _Unchanged: ...
@overload
def primary(
    *, of: None = None, priority: float = 0, runs_before: _Others = None, runs_after: _Others = None
) -> _NextOptional: ...
@overload
def qualified(
    *qualifiers: object,
    of: str,
    priority: float = 0,
    runs_before: _Others = None,
    runs_after: _Others = None,
    combination: str | Combination | None = None,
) -> _Unchanged: ...
@overload
def qualified(
    *qualifiers: object,
    of: None = None,
    priority: float = 0,
    runs_before: _Others = None,
    runs_after: _Others = None,
    combination: str | Combination | None = None,
) -> _NextOptional: ...
@overload
def generic(
    combination: str = "standard",
    *,
    order: _Order = ...,
    before_after: bool = ...,
    plain: _Plain = ...,
    **options: object,
) -> _Unchanged: ...
@overload
def generic(combination: Combination, **options: object) -> _Unchanged: ...
@overload
def generic(combination: Callable[_P, _R]) -> Callable[_P, _R]: ...

# Defining combinations.

class Method:
    qualifiers: Final[_Qualifiers]
    owner: Final[Any]
    name: Final[str]
    function: Final[Callable[..., Any]]
    @property
    def priority(self) -> float: ...
    when: Final[_Predicate | None]
    attribute: Final[Any]
    is_plain: Final[bool]
    is_patch: Final[bool]
    def __init__(
        self,
        function: Any,
        qualifiers: _Qualifiers = (),
        *,
        owner: Any = None,
        name: str | None = None,
        priority: float = 0,
        when: _Predicate | None = None,
        runs_before: _Others = None,
        runs_after: _Others = None,
    ) -> None: ...
    @property
    def runs_before(self) -> tuple[_Other, ...]: ...
    @property
    def runs_after(self) -> tuple[_Other, ...]: ...
    def __call__(self, receiver: Any, /, *args: Any, **kwargs: Any) -> Any: ...
    def adapt(
        self,
        function: Callable[..., Any],
        *,
        qualifiers: _Qualifiers | None = None,
        when: _Predicate | None = None,
        inline: forms.Form | None = None,
        note: str = "",
        aliases: Sequence[str] = (),
        bound: bool = False,
        takes: Sequence[str] | None = None,
    ) -> Method: ...
    is_async: Final[bool]
    def bound_to(self, receiver: object) -> Any: ...
    def check_declaration(self) -> None: ...
    def globals_read(self) -> dict[str, Any]: ...
    def lineage(self) -> Iterator[Method]: ...

class GenericFunction:
    name: str
    owner: Any
    combination: Combination
    options: Mapping[str, Any]
    methods: list[list[Method]]
    @property
    def signature(self) -> inspect.Signature: ...

class Combination:
    name: str
    @property
    def primary_qualifiers(self) -> _Qualifiers: ...
    @property
    def options(self) -> Mapping[str, Any]: ...
    @staticmethod
    def named(name: str) -> Combination: ...
    def group_for(self, qualifiers: _Qualifiers) -> str | None: ...

ANY: Final[object]

class Option:
    name: str
    def __init__(self, name: str) -> None: ...

class Group:
    def __init__(
        self,
        *patterns: tuple[object, ...] | Callable[[_Qualifiers], object],
        order: _Order | Option = "most-specific-first",
        required: bool | Option = False,
        description: str | None = None,
        unique: bool = False,
        primary: bool | None = None,
    ) -> None: ...

def combination(
    name: str | None = None, /, register: bool | Group = True, **groups: Group
) -> Callable[[Callable[..., forms.Form | Callable[..., Any]]], Combination]: ...
def define_combination(
    name: str,
    operator: Callable[..., Any],
    *,
    identity_with_one_argument: bool = False,
    lazy: bool = False,
    doc: str | None = None,
) -> Combination: ...

# Changing and inspecting.

@type_check_only
class _Handle:
    def remove(self) -> None: ...
    def __enter__(self) -> Self: ...
    def __exit__(self, *details: object) -> None: ...

@type_check_only
class _Muted(AbstractContextManager[None, None]):
    def __exit__(self, *details: object) -> None: ...
    def __call__(self, function: Callable[_P, _R], /) -> Callable[_P, _R]: ...

@type_check_only
class _Explanation:
    methods: list[Method]
    source: str

@type_check_only
class _ClassExplanation:
    hooked: dict[str, _Explanation]
    unhooked: dict[str, str]

@type_check_only
class _TracedCall:
    method: Method
    args: tuple[Any, ...]
    kwargs: dict[str, Any]
    value: Any
    exception: BaseException | None
    seconds: float

@type_check_only
class _Trace:
    @property
    def calls(self) -> list[_TracedCall]: ...
    def __iter__(self) -> Iterator[_TracedCall]: ...

@type_check_only
class _Finding:
    @property
    def code(self) -> str: ...
    @property
    def file(self) -> str: ...
    @property
    def line(self) -> int: ...
    @property
    def message(self) -> str: ...

def lint(*paths: str | os.PathLike[str], everything: bool = False) -> list[_Finding]: ...
def audit(*modules_or_classes: ModuleType | type, everything: bool = False) -> list[_Finding]: ...
def add_method(
    cls: type,
    name: str,
    function: Callable[..., Any] | classmethod[Any, ..., Any] | property,
    *qualifiers: object,
    priority: float = 0,
    runs_before: _Others = None,
    runs_after: _Others = None,
    when: _Predicate | None = None,
    in_place: bool = False,
    on: _On = "success",
    combination: str | Combination | None = None,
    exclude: _Excluded = None,
    only: _Only = None,
) -> _Handle: ...
def muted(*methods: Callable[..., Any] | property) -> _Muted: ...
@overload
def explain(subject: type, name: None = None) -> _ClassExplanation: ...  # type: ignore[overload-overlap]
@overload
def explain(subject: object, name: object = None) -> _Explanation: ...
def trace(
    cls: object, name: object = None, *, limit: int | None = None, hide: bool | Iterable[str] = ()
) -> AbstractContextManager[_Trace, None]: ...
def check(*modules_or_classes: ModuleType | type) -> list[str]: ...

# For adapters.

class KeywordBinding:
    names: tuple[str, ...]
    required: tuple[str, ...]
    takes_all: bool
    def __init__(self, function: Callable[..., Any]) -> None: ...
    def pick(self, arguments: Mapping[str, Any]) -> dict[str, Any]: ...

def generics_of(holder: type | ModuleType) -> dict[str, GenericFunction]: ...
def combine_methods(
    name: str,
    methods: Iterable[Iterable[Method]],
    *,
    owner: Any,
    combination: str | Combination = "standard",
    options: Mapping[str, Any] | None = None,
    declaration: Callable[..., Any] | None = None,
    wrapped_by: Sequence[Method] = (),
) -> Callable[..., Any]: ...
