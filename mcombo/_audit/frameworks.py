"""All that the rules know of Python's own conventions and of particular frameworks."""

from __future__ import annotations

from collections.abc import Mapping

from mcombo._audit.model import Class

SET_UP = frozenset("setUp asyncSetUp setUpClass setUpTestData setup_method setup_class".split())
TEAR_DOWN = frozenset(
    "tearDown asyncTearDown tearDownClass teardown teardown_method teardown_class".split()
)
CONSTRUCTORS = frozenset({"__init__", "__post_init__", "__attrs_post_init__", "__init_subclass__"})
# Every class's method of such a name is meant to run, and just once.
LIFE_CYCLE = SET_UP | TEAR_DOWN | CONSTRUCTORS
# An override of one of these is a mistake without `super()`, if there is anything to reach.
ALWAYS_CHAINED = (TEAR_DOWN | CONSTRUCTORS | {"setUpClass", "setup_class"}) - {"__init__"}
# So is one of these, if it leaves out what the inherited one records.
CLOSERS = frozenset({"close", "aclose", "dispose", "shutdown", "cleanup"})
# Python drops what these return.
WITHOUT_RESULT = LIFE_CYCLE | {"__setattr__", "__delattr__", "__setitem__", "__delitem__"}

# Compiled methods end a chain, apart from these.
NATIVES_THAT_GO_ON = frozenset({"Generic.__init_subclass__"})

# By "package.Class": the methods that an override must pass on, and what is lost otherwise.
_MUST_GO_ON: Mapping[str, Mapping[str, str]] = {
    "django.Model": {"save": "nothing is saved", "__init__": "it has no fields"},
    "django.BaseModelForm": {"clean": "unique fields go unchecked"},
    "django.BaseModelFormSet": {"clean": "unique fields go unchecked"},
    "django.ModelAdmin": {"save_model": "nothing is saved"},
    "django.AppConfig": {"ready": "the inherited app isn't set up"},
    "django.View": {"setup": "the view has no request"},
    "threading.Thread": {"__init__": "the thread can't start"},
    "torch.Module": {"__init__": "it can hold no parameters"},
}
# A call of one of these does the work of `save` in another way.
SAVING = frozenset({"save", "save_base", "update", "create", "bulk_create"})

_HANDLERS = "dispatch get post put patch delete head options form_valid form_invalid"
# By "package.Class": the methods whose callers need the result.
_GIVE_A_RESULT: Mapping[str, str] = {
    "django.Model": "delete",
    "django.QuerySet": "delete update create bulk_create",
    "django.BaseModelForm": "save",
    "django.View": f"{_HANDLERS} list create retrieve update partial_update destroy",
    "django.ContextMixin": "get_context_data get_queryset get_object get_form get_form_kwargs",
    "django.BaseModelAdmin": "get_queryset get_form get_urls",
    "django.BaseCommand": "execute",
    "rest_framework.BaseSerializer": "save create update validate",
}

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


def loss_without(cls: Class, name: str) -> str | None:
    """What happens if the class's method of that name doesn't pass the call on."""
    if not any(name in methods for methods in _MUST_GO_ON.values()):
        return None
    losses = (_MUST_GO_ON[key].get(name) for key in _entries(_MUST_GO_ON, cls))
    return next(filter(None, losses), None)


def gives_a_result(cls: Class, name: str) -> bool:
    return any(name in _GIVE_A_RESULT[key].split() for key in _entries(_GIVE_A_RESULT, cls))


def is_named_a_mixin(cls: Class) -> bool:
    return "mixin" in cls.name.lower()


def is_named_a_double(cls: Class) -> bool:
    return cls.name.lstrip("_").startswith(("Mock", "Fake", "Dummy", "Stub", "Null", "Empty"))
