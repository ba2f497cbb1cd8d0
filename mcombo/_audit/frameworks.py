"""What the rules know of Python's own conventions, and of particular frameworks."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from mcombo._audit.model import Class, Member

SET_UP = frozenset("setUp asyncSetUp setUpClass setUpTestData setup_method setup_class".split())
TEAR_DOWN = frozenset(
    "tearDown asyncTearDown tearDownClass teardown teardown_method teardown_class".split()
)
CONSTRUCTORS = frozenset({"__init__", "__post_init__", "__attrs_post_init__", "__init_subclass__"})
# Every class's method of such a name is meant to run, and just once.
LIFE_CYCLE = SET_UP | TEAR_DOWN | CONSTRUCTORS
# An override of one of these is a mistake without `super()`, if there is anything to reach.
ALWAYS_CHAINED = (TEAR_DOWN | CONSTRUCTORS | {"setUpClass", "setup_class"}) - {"__init__"}
# These release what an object holds, so an override must not leave out what its base records.
CLOSERS = frozenset({"close", "aclose", "dispose", "shutdown", "cleanup"})
# Python drops what these return.
WITHOUT_RESULT = LIFE_CYCLE | {"__setattr__", "__delattr__", "__setitem__", "__delitem__"}

# Compiled methods end a chain, apart from these.
NATIVES_THAT_GO_ON = frozenset({"Generic.__init_subclass__"})

_SAVING = frozenset({"save", "save_base", "update", "create", "bulk_create"})


class Duty(NamedTuple):
    """A call of the inherited method that a framework's manual demands."""

    sentence: str  # what is lost without it
    is_neglected_by: Callable[[Member], bool] = lambda override: True


def _saves_in_no_other_way(override: Member) -> bool:
    return _SAVING.isdisjoint(override.body.calls)


def _leaves_the_object_alone(save_model: Member) -> bool:
    body = save_model.body
    is_handed_over = not body.handed_over.isdisjoint(body.parameters.positional[1:2])
    return _saves_in_no_other_way(save_model) and not is_handed_over


def _may_have_unique_fields(override: Member) -> bool:
    form = override.owner
    model = form.class_within(("Meta", "model")) or form.class_within(("model",))
    if "validate_unique" in override.body.calls:
        return False
    if model is None or not model.is_complete:
        return True
    texts = (each.text() for each in model.mro if not each.module.startswith("django.db."))
    pattern = r"[uU]nique|OneToOne|primary_key|[pP]rimaryKey"
    return any(re.search(pattern, text) for text in texts if text is not None)


_UNIQUENESS = Duty("Without that, any unique fields go unchecked", _may_have_unique_fields)
_NOT_SAVED = "Without that, nothing is saved"
# By "package.Class", and then by method.
_DUTIES: Mapping[str, Mapping[str, Duty]] = {
    "django.Model": {
        "save": Duty(_NOT_SAVED, _saves_in_no_other_way),
        "__init__": Duty("Without that, it has no fields"),
    },
    "django.BaseModelForm": {"clean": _UNIQUENESS},
    "django.BaseModelFormSet": {"clean": _UNIQUENESS},
    "django.ModelAdmin": {"save_model": Duty(_NOT_SAVED, _leaves_the_object_alone)},
    "django.AppConfig": {"ready": Duty("Without that, the inherited app isn't set up")},
    "django.View": {"setup": Duty("Without that, the view has no request")},
    "threading.Thread": {"__init__": Duty("Without that, the thread can't start")},
    "torch.Module": {"__init__": Duty("Without that, it can hold no parameters")},
}
_WITH_DUTIES = frozenset(name for methods in _DUTIES.values() for name in methods)

_HANDLERS = "dispatch get post put patch delete head options form_valid form_invalid"
# By "package.Class": the methods whose callers need the result.
_GIVE_A_RESULT: Mapping[str, str] = {
    "django.QuerySet": "delete update create bulk_create",
    "django.BaseModelForm": "save",
    "django.View": f"{_HANDLERS} list create retrieve update partial_update destroy",
    "django.ContextMixin": "get_context_data get_queryset get_object get_form get_form_kwargs",
    "django.BaseModelAdmin": "get_queryset get_form get_urls",
    "django.BaseCommand": "execute",
    "rest_framework.BaseSerializer": "save create update validate",
}

# The same, for those whose callers hardly ever look at the result, or accept None in its place.
_HAVE_AN_IDLE_RESULT: Mapping[str, str] = {
    "django.Model": "delete",
    "django.BaseCommand": "handle",
}
_MAY_GIVE_NONE: Mapping[str, str] = {"django.BaseForm": "clean"}
# These hardly ever get the arguments that they take.
WITH_IDLE_ARGUMENTS = frozenset({"get_context_data"})

HARMLESS_DECORATORS = frozenset(
    "classmethod staticmethod property cached_property abstractmethod override final atomic".split()
)
OUR_DECORATORS = frozenset({"before", "after", "around", "primary", "qualified", "generic"})
WRITING_INIT = frozenset({"dataclass", "define", "frozen", "mutable", "s", "attrs"})
# Whether such a class has `Generic` among its bases depends on whether it was compiled.
COMPILING_DECORATORS = frozenset({"cclass"})
# Calls that stand for the bases among their arguments, after the first.
PASSING_BASES_ON = frozenset({"with_metaclass"})
UNFINISHED_NAMES = ("mixin", "base", "abstract", "generic", "protocol", "interface")


def _entries(table: Mapping[str, object], cls: Class) -> list[str]:
    return [key for key in (f"{each.package}.{each.name}" for each in cls.mro[1:]) if key in table]


def duty_of(cls: Class, name: str) -> Duty | None:
    duties = (_DUTIES[key].get(name) for key in _entries(_DUTIES, cls))
    return next(filter(None, duties), None) if name in _WITH_DUTIES else None


def _is_listed(table: Mapping[str, str], cls: Class, name: str) -> bool:
    return any(name in table[key].split() for key in _entries(table, cls))


gives_a_result = functools.partial(_is_listed, _GIVE_A_RESULT)
has_an_idle_result = functools.partial(_is_listed, _HAVE_AN_IDLE_RESULT)
may_give_none = functools.partial(_is_listed, _MAY_GIVE_NONE)


def is_named_a_mixin(cls: Class) -> bool:
    return "mixin" in cls.name.lower()


def is_named_a_double(cls: Class) -> bool:
    return cls.name.lstrip("_").startswith(("Mock", "Fake", "Dummy", "Stub", "Null", "Empty"))
