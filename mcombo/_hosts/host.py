"""The questions that the core asks about other libraries."""

from __future__ import annotations

from collections.abc import Callable, Container
from types import FunctionType

from mcombo._declare.method import Method
from mcombo._reflect.classes import ABSENT


class Host:
    """What the core asks about one library. A subclass overrides what concerns its library.

    It must never import a library that the program isn't using.
    """

    never_copied: frozenset[str] = frozenset()  # function attributes that we must not take on

    def is_inherited(self, attribute: str, value: object) -> bool:
        """Whether this function attribute passes from a method to its overrides."""
        return False

    def is_used_elsewhere(self, function: object) -> bool:
        """Whether the library gives this hook a target, although its class has none."""
        return False

    def passes_by_name(self, name: str, methods: list[Method]) -> bool:
        """Whether the library reads this method's signature, and passes whatever that names."""
        return False

    def may_write(self, name: str) -> bool:
        """Whether the library adds this method to a finished class, unless the name is taken."""
        return False

    def unwritten_method(self, cls: type, name: str) -> object:
        """Return the method that the library would have added, had the name been free."""
        return ABSENT

    def as_primary(self, cls: type, method: Method) -> Method | None:
        """Return an inherited method as the class should run it, or None to leave it out."""
        return method

    def before_adoption(self, cls: type, targets: Container[str]) -> Callable[[], None] | None:
        """Prepare a new class for its combined methods. Returns what to do once it has them."""
        return None

    def calls_early(self, cls: type, name: str) -> bool:
        """Whether the library calls this method while the class is made, before we adopt it."""
        return False

    def is_awaited(self, cls: type, name: str) -> bool:
        """Whether the library awaits what this method returns, even if it is a plain `def`."""
        return False

    def is_lazy(self, cls: type) -> bool:
        """Whether even the `repr` of such an object does work, such as a query."""
        return False

    def after_each_reload(self, repair: Callable[[], None]) -> None:
        """Have `repair` called whenever the library may have replaced functions' code."""

    def on_install(self, function: FunctionType) -> None:
        """Prepare the library for a combined method that is about to be installed."""

    def on_hook_outside_a_class(self) -> None:
        """Prepare the library for a hook that a decorator has marked in no class body."""

    def view_of(self, subject: object, name: object) -> object:
        """Return what `explain` and `trace` need for one of the library's own objects, or None.

        The result has the methods `__combined__` and `__traced__`.
        """
        return None
