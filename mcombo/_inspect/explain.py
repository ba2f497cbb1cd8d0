"""`explain`: what a call would run, and what it wouldn't."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence
from typing import Any, overload

from mcombo import _hosts
from mcombo._collect.mro import collect
from mcombo._collect.patches import patch_on
from mcombo._combine import nodes
from mcombo._combine.generic import generic_of
from mcombo._combine.mistakes import unmet_orders
from mcombo._combine.plan import Plan
from mcombo._combine.super_chain import forms_after
from mcombo._declare.method import Method, Source
from mcombo._declare.records import generated_in, slot_of
from mcombo._errors import CombinationError
from mcombo._inspect.resolve import resolve
from mcombo._inspect.tree import Row, descend, draw, printable, short_location
from mcombo._inspect.whole_class import ClassExplanation
from mcombo._install.compiled import Compiled
from mcombo._install.rebuilding import up_to_date
from mcombo._reflect.attributes import Kind, kind_of
from mcombo._reflect.classes import lookup


class Explanation:
    """What a call of one method runs, and what it doesn't.

    Its `str()` is the tree, `.methods` are those that run, and `.source` is the generated code.
    """

    def __init__(
        self,
        plan: Plan,
        compiled: Compiled | None,
        turned_off: Sequence[tuple[Method, type]] = (),
        patch: Method | None = None,
    ) -> None:
        self._plan = plan
        self._is_combined = compiled is not None
        wrapped_by = compiled.wrapped_by if compiled else ()
        self._unmet = [(method, other) for method, other, _ in unmet_orders(plan, wrapped_by)]
        self._rows = self._running()
        for wrapper in reversed(wrapped_by):
            self._rows = [_row("wrapper", wrapper, "", self._rows, self._unmet_by(wrapper))]
        if patch is not None:
            note = "assigned over the combined method"
            inside = self._rows if patch.origin.source is Source.WRAPPING_PATCH else []
            self._rows = [_row("patch", patch, note, inside)]
        self.methods = [row.method for _, row in descend(self._rows) if row.method is not None]
        self._idle = self._not_running(turned_off, patch)
        self.source = compiled.source.text if compiled and compiled.source else ""
        self._more: list[Explanation] = []

    def _join(self, other: Explanation) -> Explanation:
        """Add the explanation of another target, for a hook that has several."""
        self._more.append(other)
        self.methods += other.methods
        self.source += "\n" + other.source
        return self

    def _running(self) -> list[Row]:
        """Return the tree of methods that a call runs, in order."""
        plan = self._plan
        rows: list[Row] = []
        # Each form, the rows that it joins, and the role of a primary that another one reaches.
        pending: list[tuple[nodes.Form, list[Row], str]] = (
            [(plan.form, rows, "")] if plan.form else []
        )
        shown = set()
        while pending:
            form, siblings, way = pending.pop()
            if isinstance(form, nodes.FormCall):
                form = nodes.Progn(*form.parts, form.body)
            elif isinstance(form, nodes.MethodCall) and form.parts:  # its arguments come first
                form = nodes.Progn(*form.parts, nodes.MethodCall(form.method, form.following))
            if isinstance(form, nodes.MethodCall):
                method = form.method
                row = _row(self._role(method), method, unmet=self._unmet_by(method))
                if way and not method.qualifiers:
                    row = _row(way, method, "patched" if method.is_patch else "")
                siblings.append(row)
                shown.add(method)
                if method.callee.takes_next and (following := form.next_form()) is not None:
                    onward = "via call_next" if way and not method.is_hook else way
                    pending.append((following, row.children, onward))
                elif not method.qualifiers:
                    rests = reversed([*forms_after(plan, method)])
                    pending += [(rest, row.children, "via super()") for rest in rests]
            pending += [(part, siblings, way) for part in reversed(form.parts)]
        note = "if the combination's own code calls it"
        hidden = [method for method in plan.called if method not in shown]
        return rows + [_row(self._role(method), method, note) for method in hidden]

    def _unmet_by(self, method: Method) -> list[object]:
        return [other for each, other in self._unmet if each.is_like(method)]

    def _role(self, method: Method) -> str:
        return "patch" if method.is_patch else self._plan.generic.combination.role_of(method)

    def _cutter_of(self, method: Method) -> Method | None:
        """Return the primary that runs but calls no `super()`, and so cuts this one off."""
        chain = self._plan.chain
        if not self._plan.generic.follows_super:
            return None
        for index, stop in chain.stops().items():
            cutter = chain.links[stop].primary
            if method in chain.links[index].primaries and cutter is not None:
                return cutter if any(map(cutter.is_like, self.methods)) else None
        return None

    def _not_running(
        self, turned_off: Sequence[tuple[Method, type]], patch: Method | None
    ) -> list[Row]:
        plan = self._plan
        # An adapter's method runs the one that it was made from.
        adapted = (m for m in self.methods if m.origin.source is Source.ADAPTED)
        running = [*self.methods, *(older for m in adapted for older in m.lineage())]
        rows = []
        for method in (method for row in plan.generic.methods for method in row):
            if not (method.is_placeholder or any(map(method.is_like, running))):
                status, reason = self._why_idle(method, patch)
                rows.append(_row(status, method, reason))
            if method.origin.replaces is not None and method.origin.source is not Source.ADAPTED:
                rows.append(_row("replaced", method.origin.replaces, f"by {method.label}"))
        for method, owner in turned_off:
            rows.append(_row("turned off", method, f"by {owner.__name__}.{method.name} = None"))
        return rows

    def _why_idle(self, method: Method, patch: Method | None) -> tuple[str, str]:
        """Return a one-word status and a reason, for a method that doesn't run."""
        plan = self._plan
        if patch is not None and patch.origin.source is not Source.WRAPPING_PATCH:
            return "shadowed", "by the patch"
        if plan.form is None:
            return "waiting", "for a primary method"
        if method in plan.skipped:
            return "skipped", f"{plan.skipped[method].label} overrides it without super()"
        if cutter := self._cutter_of(method):
            return "shadowed", f"cut off: {cutter.label} never calls super()"
        if method.is_plain and plan.generic.options.get("plain") == "ignore":
            return "ignored", 'as plain="ignore" asks'
        running_patch = next((m for m in self.methods if m.is_patch), None)
        if running_patch is not None:
            return "patched", f"runs only if the patch on {running_patch.label} calls it"
        return "shadowed", "nothing calls it"

    def _title(self) -> str:
        plan, generic = self._plan, self._plan.generic
        interface = plan.shape.interface
        parameters = interface.names if interface.is_widened else interface.lead.callee.parameters
        has_none = plan.kind.is_getter or not generic.name.isidentifier()
        title = f"{generic.label}{'' if has_none else parameters}"
        if not self._is_combined:
            return f"{title}: a plain method"
        options = "".join(f", {option}={value!r}" for option, value in generic.options.items())
        missing = "" if plan.form else f"; it doesn't exist, as {plan.problem}"
        return f"{title}: combined by {generic.combination.name}{options}{missing}"

    def __str__(self) -> str:
        idle = ["Doesn't run:", *draw(self._idle)] if self._idle else []
        more = (f"\n{each}" for each in self._more)
        return printable([self._title(), *draw(self._rows), *idle, *more])

    __repr__ = __str__  # so that a REPL shows the tree


def _row(
    role: str,
    method: Method,
    note: str = "",
    children: Sequence[Row] = (),
    unmet: Sequence[object] = (),
) -> Row:
    notes = list(filter(None, (note, method.origin.note)))
    if method.when is not None:
        notes.append(f"when {getattr(method.when, '__name__', method.when)}")
    declaration = method.declaration
    if method.is_by_pattern:
        notes.append(f"matches {declaration.target!r}")
    if declaration.in_place:
        notes.append("in place")
    if declaration.on != "success":
        notes.append(f"on={declaration.on!r}")
    for word, others in ("before", declaration.runs_before), ("after", declaration.runs_after):
        for other in others:
            verb = "can't run" if other in unmet else "runs"
            notes.append(f"{verb} {word} {getattr(other, '__name__', other)}")
    if method.priority:
        notes.append(f"priority {method.priority}")
    row = Row(role, method.label, short_location(method), ", ".join(notes), method=method)
    row.children += children
    return row


@overload
def explain(subject: type) -> ClassExplanation[Explanation]: ...  # type: ignore[overload-overlap]
@overload
def explain(subject: object, name: object = None) -> Explanation: ...
def explain(subject: object, name: object = None) -> Explanation | ClassExplanation[Explanation]:
    """Show what a call runs, in order. Pass a method, or a class or instance and a name.

    Given a class alone, it shows every method that has hooks, and what each pattern leaves out.
    """
    if name is None and isinstance(subject, type):
        return ClassExplanation(subject, _explained)
    standalone = _standalone(subject, name)
    if standalone is not None:
        return Explanation(standalone.plan, standalone)
    cls, targets = resolve(subject, name)
    return functools.reduce(Explanation._join, [_explained(cls, target) for target in targets])


def _explained(cls: type, name: str) -> Explanation:
    compiled = up_to_date(cls, name)
    kind = kind_of(lookup(cls, name), name)
    if compiled is None and kind in (Kind.OTHER, Kind.STATICMETHOD):
        raise CombinationError(f"{cls.__name__}.{name} is a {kind.value}, not a method.")
    collected = collect(cls, name)
    plan = compiled.plan if compiled else Plan(generic_of(cls, name, collected))
    slot = slot_of(cls, name)
    return Explanation(plan, compiled, collected.turned_off, patch_on(slot) if slot else None)


def _standalone(subject: Any, name: object) -> Compiled | None:
    """Return the function from `combine_methods` that an adapter's object runs, or None.

    Such an object gives it by its method `__combined__(name)`.
    """
    subject = _hosts.view_of(subject, name) or subject
    if isinstance(name, str) and not hasattr(type(subject), "__combined__"):
        # A namespace of such objects.
        subject = getattr(subject, "__dict__", {}).get(name)
    if hasattr(type(subject), "__combined__"):
        subject = subject.__combined__(name)
    compiled = generated_in(subject)
    return compiled if isinstance(compiled, Compiled) and compiled.slot is None else None


def mermaid(*explanations: Explanation) -> str:
    """Draw the trees as a Mermaid flowchart, whose arrows are numbered in order of running."""

    def quoted(*lines: str) -> str:
        # Much has a meaning even in quotes: markup, backticks, `%%`, `$$`, and `fa:` for an icon.
        unsafe = r"[^\w .,:=/'()+*-]|:(?![\d ])"
        escaped = (re.sub(unsafe, lambda c: f"#{ord(c[0])};", line) for line in lines if line)
        return '"' + "<br>".join(escaped) + '"'

    lines, first = ["flowchart TD"], 0
    for each in (one for some in explanations for one in (some, *some._more)):
        rows = [row for _, row in descend(each._rows)]
        parents = {id(child): at for at, row in enumerate(rows, 1) for child in row.children}
        lines.append(f"    m{first}[{quoted(each._title())}]")
        for number, row in enumerate(rows, 1):
            role, label, *rest = row.cells
            parent, box = first + parents.get(id(row), 0), quoted(f"{role} {label}", *rest)
            lines.append(f"    m{parent} -->|{number}| m{first + number}[{box}]")
        first += len(rows) + 1
    return "\n".join(lines)
