"""`trace`: record the methods that calls really ran."""

from __future__ import annotations

import contextlib
import reprlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from mcombo import _hosts
from mcombo._combine.plan import Plan
from mcombo._declare.method import Method, non_hooks
from mcombo._declare.records import generated_in, slot_of
from mcombo._errors import CombinationError
from mcombo._inspect.recording import Recorder, TracedCall
from mcombo._inspect.resolve import resolve
from mcombo._inspect.tree import Row, draw, printable
from mcombo._install.changes import follow_change
from mcombo._install.compiled import LOCK, Compiled, rewriting
from mcombo._install.rebuilding import up_to_date
from mcombo._reflect.attributes import Kind
from mcombo._reflect.classes import family, is_immutable, write
from mcombo._reflect.this_call import THIS_CALL, Call
from mcombo._reflect.wrappers import UserFunction, layers

_STOP_EARLY = ("and", "or", "first")


class Trace:
    """The methods that ran: `.calls` in order of starting, and `str()` as a tree."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder

    @property
    def calls(self) -> list[TracedCall]:
        return [traced for traced in self._recorder.calls() if traced.method is not None]

    def __iter__(self) -> Iterator[TracedCall]:
        return iter(self.calls)

    def __str__(self) -> str:
        dropped = self._recorder.dropped
        lines = [f"({dropped} earlier calls were not kept)"] if dropped else []
        for root in list(self._recorder.roots):
            row = _row(root, None, None)
            lines += ["  ".join(filter(None, row.cells[1:])), *draw(row.children)]
        return printable(lines) or "(no calls)"

    __repr__ = __str__


def _row(traced: TracedCall, plan: Plan | None, parent: TracedCall | None) -> Row:
    plan, method = traced._plan or plan, traced.method
    if method is None:
        role, label = "call", plan.generic.label if plan else ""
    elif parent and parent.method and not parent.method.callee.takes_next and not method.qualifiers:
        role, label = "via super()", method.label
    else:
        role, label = plan.generic.combination.role_of(method) if plan else "primary", method.label
    call = f"{label}({traced._arguments})"
    value = traced._result or reprlib.repr(traced.value)
    outcome = f"raised {traced.exception!r}" if traced.exception else f"-> {value}"
    note = "<- decided" if plan and parent and _decided(traced, parent, plan) else ""
    row = Row(role, call, outcome, f"{traced.seconds * 1000:.3f} ms", note)
    row.children = [_row(child, plan, traced) for child in traced.children]
    return row


def _decided(traced: TracedCall, parent: TracedCall, plan: Plan) -> bool:
    """Whether this operand settled the value of an `and`, an `or` or a `first`, by running last."""
    if plan.generic.combination.name not in _STOP_EARLY or traced.exception:
        return False
    keys = [(m.attribute, m.owner) for m in non_hooks(plan.called)]

    def position(each: TracedCall) -> int | None:
        key = each.method and (each.method.attribute, each.method.owner)
        return keys.index(key) if key and key in keys else None

    here = position(traced)
    if here is None:
        return False
    later = parent.children[parent.children.index(traced) + 1 :]
    following = next((found for found in map(position, later) if found is not None), None)
    return following is None or following <= here  # an around may run the operands again


class _Tracer:
    """The rewriter that records the methods of one name, in a class and its subclasses."""

    key: object = None  # it goes by a name, which a subclass may have with other methods

    def __init__(self, recorder: Recorder, cls: type, name: str) -> None:
        self.recorder = recorder
        self._cls = cls
        self._name = name
        self._wrappers: list[object] = []

    def concerns(self, compiled: Compiled) -> bool:
        return compiled.slot is not None and compiled.slot.name == self._name

    def applies_to(self, receiver_class: type) -> bool:
        return self._cls in receiver_class.__mro__

    def rewrite(self, methods: Sequence[Method]) -> Sequence[Method]:
        return [m if self._is_wrapped(m) else self._recorded(m) for m in methods]

    def _is_wrapped(self, method: Method) -> bool:
        return any(layer is own for layer in layers(method.attribute) for own in self._wrappers)

    def _recorded(self, method: Method) -> Method:
        def invoke(receiver: Any, /, *args: object, **kwargs: object) -> Any:
            callee, keywords = method.callee, dict(kwargs)
            if callee.next_is_keyword:
                del keywords["call_next"]
            if type(keywords.get(THIS_CALL)) is Call:  # which would show what `hide` hides
                del keywords[THIS_CALL]
            traced = TracedCall(
                method, args[callee.takes_next and not callee.next_is_keyword :], keywords
            )
            return self.recorder.run(
                traced, lambda: method.callee.invoke(receiver, *args, **kwargs)
            )

        return method.but(callee=method.callee._replace(invoke=invoke))

    def wrap_whole(self, function: UserFunction, plan: Plan) -> UserFunction:
        def whole(receiver: Any, /, *args: object, **kwargs: object) -> Any:
            traced = TracedCall(None, args, kwargs)
            traced._plan = plan
            return self.recorder.run(traced, lambda: function(receiver, *args, **kwargs))

        return whole

    def wrap_plain_methods(self, stack: contextlib.ExitStack) -> None:
        """Wrap the undecorated methods of this name in their classes, until `stack` closes.

        `super()` reaches those with no generated code between, so no rewriting would record them.
        """
        compiled = up_to_date(self._cls, self._name)
        called = [method.owner for method in compiled.plan.primaries] if compiled else []
        for owner in (*self._cls.__mro__[1:], *family(self._cls)):
            if self._name in owner.__dict__ and not (
                owner in called or is_immutable(owner) or slot_of(owner, self._name)
            ):
                method = Method(owner.__dict__[self._name], owner=owner, name=self._name)
                if method.callee.kind in (Kind.METHOD, Kind.CLASSMETHOD, Kind.PROPERTY):
                    stack.enter_context(self._wrapped(method))

    @contextlib.contextmanager
    def _wrapped(self, method: Method) -> Iterator[None]:
        import wrapt

        def record(
            wrapped: Any, instance: Any, args: tuple[object, ...], kwargs: dict[str, object]
        ) -> Any:
            receiver, given = (args[0], args[1:]) if instance is None and args else (instance, args)
            cls: Any = receiver if method.callee.kind is Kind.CLASSMETHOD else type(receiver)
            if not self._wrappers or not self.applies_to(cls):
                return wrapped(*args, **kwargs)
            return self.recorder.run(
                TracedCall(method, given, kwargs), lambda: wrapped(*args, **kwargs)
            )

        original: Any = method.attribute
        is_property = method.callee.kind is Kind.PROPERTY
        wrapper = wrapt.FunctionWrapper(original.fget if is_property else original, record)
        attribute = original.getter(wrapper) if is_property else wrapper
        self._wrappers.append(wrapper)
        self._swap(method.owner, original, attribute)
        try:
            yield
        finally:
            self._wrappers.clear()
            self._swap(method.owner, attribute, original)

    def _swap(self, owner: type, old: Any, new: Any) -> None:
        with LOCK:
            slot = slot_of(owner, self._name)
            if slot is not None and slot.original is old:  # hooks arrived during the trace
                slot.original = new
            elif owner.__dict__.get(self._name) is old:
                write(owner, self._name, new)
            follow_change(owner, self._name)


class _StandaloneTracer(_Tracer):
    """The tracer for an adapter, which names each function to record as it comes to run it."""

    def __init__(self, recorder: Recorder) -> None:
        super().__init__(recorder, object, "")
        self._followed: set[object] = set()

    def concerns(self, compiled: Compiled) -> bool:
        return compiled in self._followed

    def follow(self, function: UserFunction) -> None:
        """Record the calls of a function from `combine_methods`."""
        compiled = generated_in(function)
        if isinstance(compiled, Compiled):
            with LOCK:
                self._followed.add(compiled)
                compiled.update_guard()

    def run(self, method: Method, /, *args: object, **kwargs: object) -> Any:
        """Call and record a method's function, which is already bound."""
        traced = TracedCall(method, args, kwargs)
        return self.recorder.run(traced, lambda: method.function(*args, **kwargs))


@contextlib.contextmanager
def trace(
    cls: object, name: object = None, *, limit: int | None = None, hide: bool | Iterable[str] = ()
) -> Iterator[Trace]:
    """Record each method that calls of `name` run, on this class and its subclasses.

    `limit` keeps only that many of the latest calls. `hide` names arguments whose values are not
    recorded; `True` hides all.
    """
    if limit is not None and (not isinstance(limit, int) or limit < 1):
        raise CombinationError(f"trace: limit={limit!r} is not a number of calls. Use 1 or more.")
    hidden = hide if isinstance(hide, bool) else {hide} if isinstance(hide, str) else set(hide)
    recorder = Recorder(limit, hidden)
    with contextlib.ExitStack() as stack:
        if view := _hosts.view_of(cls, name):
            follower = _StandaloneTracer(recorder)
            stack.enter_context(view.__traced__(follower))
            stack.enter_context(rewriting(follower))
        else:
            owner, targets = resolve(cls, name)
            for tracer in (_Tracer(recorder, owner, target) for target in targets):
                tracer.wrap_plain_methods(stack)
                stack.enter_context(rewriting(tracer))
        yield Trace(recorder)
