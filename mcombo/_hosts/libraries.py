"""What other libraries expect of a class. None is imported here unless it is already in use."""

from __future__ import annotations

import functools
import sys
import warnings
from collections.abc import Callable, Container
from typing import Any

from mcombo._declare.marks import BODY
from mcombo._declare.method import Method
from mcombo._declare.records import ABSENT, Slot, family, slot_of, write
from mcombo._errors import CombinationError, CombinationWarning
from mcombo._reflect.attributes import Kind, bind, kind_of

_WRITTEN_BY_DECORATORS = frozenset({"__init__", "__repr__", "__eq__", "__hash__"})

_ON_COMPLETE = "__pydantic_on_complete__"

# pydantic doesn't call a `model_post_init` or `__init__` that carries this mark.
NEVER_COPIED = frozenset({"__pydantic_base_init__"})


def is_sticky(name: str, value: object) -> bool:
    """Whether a function attribute passes to overrides: Django's guard and pluggy's marker."""
    return name == "alters_data" or is_pluggy_marker(name, value)


def is_pluggy_marker(name: str, value: object) -> bool:
    return name.endswith("_impl") and isinstance(value, dict) and "tryfirst" in value


def may_be_written_later(name: str) -> bool:
    """Whether a host writes this method after the class is made, unless the name is taken."""
    return name in _WRITTEN_BY_DECORATORS or (name.startswith("get_") and name.endswith("_display"))


def supply_unwritten(slot: Slot) -> None:
    """Give the class the method that a host held back because a combined method had the name."""
    if slot.awaits_host and slot.own is ABSENT:
        slot.own = _unwritten_method(slot.owner, slot.name)


def _unwritten_method(cls: type, name: str) -> Any:
    if name not in _WRITTEN_BY_DECORATORS:
        return _django_display(cls, name)
    if "__dataclass_fields__" in cls.__dict__:
        return _dataclass_method(cls, name)
    if "__attrs_attrs__" not in cls.__dict__:
        return ABSENT
    if name == "__init__":
        return cls.__dict__.get("__attrs_init__", ABSENT)
    raise CombinationError(
        f"{cls.__name__}.{name}: attrs writes no {name} for a class that has hooks on it. "
        f"Define {name} in the class, or attach the hooks afterwards with add_method()."
    )


def _dataclass_method(cls: Any, name: str) -> Any:
    """Have `dataclass` write the method for a stand-in with the same fields."""
    import dataclasses

    shared = ("__dataclass_fields__", "__dataclass_params__", "__post_init__")
    base = type("Fields", (), {key: getattr(cls, key) for key in shared if hasattr(cls, key)})
    stand_in = type(cls.__name__, (base,), {"__module__": cls.__module__, "__doc__": name})
    stand_in.__qualname__ = cls.__qualname__
    options = ("init", "repr", "eq", "unsafe_hash", "frozen")
    written: type = dataclasses.dataclass(
        **{option: getattr(cls.__dataclass_params__, option) for option in options},
        slots="__slots__" in cls.__dict__,
    )(stand_in)
    return written.__dict__.get(name, ABSENT)


def _django_display(cls: Any, name: str) -> Any:
    for field in getattr(cls.__dict__.get("_meta"), "local_fields", ()):
        if name == f"get_{field.name}_display" and field.choices is not None:
            return functools.partialmethod(cls._get_FIELD_display, field=field)
    return ABSENT


def as_primary(receiver: Any, method: Method) -> Method | None:
    """Allow for the two inherited methods that misbehave once their name is overridden."""
    function, name = method.function, method.name
    if name == "__init__" and getattr(function, "__name__", "") == "_no_init_or_replace_init":
        # A Protocol's placeholder would skip the real `__init__` after it.
        return method if method.owner is receiver else None
    if method.owner is object and name in ("__init__", "__new__"):
        other = "__new__" if name == "__init__" else "__init__"
        if getattr(receiver, other) is not getattr(object, other):
            return method.evolve(invoke=lambda first, /, *args, **kwargs: function(first))
    return method


def adopt_named_tuple(cls: type, adopt: Callable[[type], None]) -> None:
    """`NamedTuple` copies a body's methods one by one, and has only come to the first of ours."""
    body = cls.__dict__.get(BODY)
    namespace = body.namespace if body is not None and "_fields" in cls.__dict__ else {}
    methods = [name for name, value in namespace.items() if kind_of(value, name) is not Kind.OTHER]
    for name in methods:
        write(cls, name, namespace[name])
    adopt(cls)
    for name in methods:
        namespace[name] = cls.__dict__[name]


def before_adoption(cls: type, targets: Container[str]) -> bool:
    """Take SQLAlchemy's `__init__` off, to go back on outside: it sets up what hooks will use."""
    original = "__init__" in targets and getattr(
        cls.__dict__.get("__init__"), "_sa_original_init", None
    )
    if original:
        write(cls, "__init__", original)
    return bool(original)


def after_adoption(cls: Any, targets: Container[str], was_instrumented: bool) -> None:
    if was_instrumented:
        cls._sa_class_manager.original_init = cls.__dict__["__init__"]
        cls._sa_class_manager._instrument_init()
    if "__init__" in targets and cls.__dict__.get("_member_map_"):
        warnings.warn(
            f"{cls.__name__}.__init__ ran without its hooks, because an Enum makes its members "
            "before a mixin learns of the class. Mark that __init__ @primary.",
            CombinationWarning,
            stacklevel=2,
        )
    if "model_post_init" in targets and "__private_attributes__" in cls.__dict__:
        _keep_post_init(cls)


def _keep_post_init(cls: Any) -> None:
    """For private attributes, pydantic will assign its own `model_post_init` over ours."""
    ours, own_callback = cls.__dict__["model_post_init"], cls.__dict__.get(_ON_COMPLETE, ABSENT)
    construction = sys.modules["pydantic._internal._model_construction"]

    @functools.wraps(ours)
    def model_post_init(self: object, context: object, /) -> None:
        construction.init_private_attributes(self, context)
        ours(self, context)

    def on_complete(completed: Any) -> None:
        if completed is cls and cls.__private_attributes__:
            cls.model_post_init = model_post_init
        if own_callback is ABSENT:
            getattr(super(cls, completed), _ON_COMPLETE)()
        else:
            bind(own_callback, None, completed)()

    write(cls, _ON_COMPLETE, classmethod(on_complete))


def notice_installed(function: Any) -> None:
    if "__sa_validators__" in function.__dict__ and "sqlalchemy.orm" in sys.modules:
        event, mapper = sys.modules["sqlalchemy.event"], sys.modules["sqlalchemy.orm"].Mapper
        if not event.contains(mapper, "before_mapper_configured", _bind_validators_late):
            event.listen(mapper, "before_mapper_configured", _bind_validators_late)


def _bind_validators_late(mapper: Any, cls: type) -> None:
    """SQLAlchemy calls the function that it saw first, even for subclasses: that runs no hooks."""
    validators = dict(mapper.validators)
    for key, (function, options) in validators.items():
        if any(slot_of(member, function.__name__) for member in family(cls)):
            validators[key] = _by_name(function), options
    mapper.validators = type(mapper.validators)(validators)


def _by_name(function: Any) -> Any:
    @functools.wraps(function)
    def validate(instance: object, /, *args: Any, **kwargs: Any) -> Any:
        return getattr(instance, function.__name__)(*args, **kwargs)

    return validate
