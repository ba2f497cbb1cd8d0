"""The one way in which the adapter wraps a method of Django's, after checking its parameters."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

import django
from django.db import models
from django.db.models.sql import UpdateQuery

from mcombo import KeywordBinding

Args = tuple[Any, ...]
Kwargs = dict[str, Any]
Original = Callable[..., Any]  # Django's own method, bound to the receiver


class DjangoMethod:
    """One of Django's methods, checked to have the parameters that we read.

    A wrapper passes the arguments on as they came, so the method may gain new ones.
    """

    def __init__(self, cls: type, name: str, parameters: str = "") -> None:
        self._cls, self._name = cls, name
        self._positional = self._checked(parameters.split())

    def _checked(self, needed: list[str]) -> list[str]:
        method = getattr(self._cls, self._name, None)
        if callable(method):
            names, takes_more = positional_names(method)
            if takes_more:  # another package's wrapper, which hides the names
                return names + [name for name in needed if name not in names]
            if {*needed} <= {*KeywordBinding(method).names}:
                return names
        raise ImportError(
            f"mcombo_django doesn't know Django {django.__version__}: it needs the method "
            f"{self._cls.__name__}.{self._name}({', '.join(needed)}). Upgrade mcombo, or use a "
            "Django that it supports."
        )

    def named(self, args: Args, kwargs: Kwargs) -> Mapping[str, Any]:
        """Return a call's arguments by name."""
        return dict(zip(self._positional, args, strict=False), **kwargs) if args else kwargs

    def replaced(self, args: Args, kwargs: Kwargs, name: str, value: Any) -> tuple[Args, Kwargs]:
        if name not in self._positional[: len(args)]:
            return args, kwargs | {name: value}
        at = self._positional.index(name)
        return (*args[:at], value, *args[at + 1 :]), kwargs

    def wrap(self, follow: Callable[[Any, Original, Args, Kwargs], Any]) -> None:
        """Replace the method by one that calls `follow(receiver, bound_original, args, kwargs)`."""
        original = self._original = getattr(self._cls, self._name)

        @functools.wraps(original)
        def wrapper(self: Any, /, *args: Any, **kwargs: Any) -> Any:
            return follow(self, original.__get__(self), args, kwargs)

        setattr(self._cls, self._name, wrapper)

    def unwrapped(self, receiver: Any, /, **kwargs: Any) -> Any:
        """Call the method as it was before `wrap`."""
        return self._original.__get__(receiver)(**kwargs)

    def follow_with(self, note: Callable[..., None]) -> None:
        """Have `note` called with the receiver and the arguments, after each call that succeeds."""

        def follow(receiver: Any, original: Original, args: Args, kwargs: Kwargs) -> Any:
            result = original(*args, **kwargs)
            note(receiver, *args, **kwargs)
            return result

        self.wrap(follow)


def positional_names(method: Callable[..., Any]) -> tuple[list[str], bool]:
    """Return a method's positional parameters after `self`, and whether it takes `*args`.

    They come from its code, because `inspect.signature` might evaluate annotations.
    """
    code = getattr(inspect.unwrap(method), "__code__", None)
    if code is None:
        return [], True
    return [*code.co_varnames[1 : code.co_argcount]], bool(code.co_flags & inspect.CO_VARARGS)


def family_of(cls: type) -> list[type]:
    """Return the class and all that inherit from it, each once."""
    family = {cls: None}
    children: list[type] = type.__subclasses__(cls)
    for child in children:
        family |= dict.fromkeys(family_of(child))
    return [*family]


# These are checked on import, so that an unknown Django is refused before anything is wrapped.
SAVE_BASE = DjangoMethod(
    models.Model, "save_base", "raw force_insert force_update using update_fields"
)
SAVE_TABLE = DjangoMethod(
    models.Model, "_save_table", "raw cls force_insert force_update using update_fields"
)
BULK_CREATE = DjangoMethod(
    models.QuerySet, "bulk_create", "objs batch_size ignore_conflicts update_conflicts"
)
BULK_UPDATE = DjangoMethod(models.QuerySet, "bulk_update", "objs fields")
UPDATE = DjangoMethod(models.QuerySet, "update")
UPDATE_BATCH = DjangoMethod(UpdateQuery, "update_batch", "pk_list values using")
