"""`explain`: what a call would run, and what it wouldn't."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence
from typing import Any

from mcombo import _hosts
from mcombo._collect.chains import goes_on_at
from mcombo._collect.mro import collect
from mcombo._collect.patches import patch_on
from mcombo._combine import nodes
from mcombo._combine.generic import generic_of
from mcombo._combine.plan import Plan
from mcombo._combine.super_chain import plan_from
from mcombo._declare.method import Method, Source
from mcombo._declare.records import generated_in, slot_of
from mcombo._errors import CombinationError
from mcombo._inspect.resolve import resolve
from mcombo._inspect.tree import Row, descend, draw, printable, short_location
from mcombo._install.compiled import Compiled
from mcombo._install.updates import up_to_date
from mcombo._reflect.attributes import Kind, kind_of
from mcombo._reflect.classes import lookup, mro_of
from mcombo._reflect.super_calls import calls_inherited


class Explanation:
    """Its `str()` is the tree, `.methods` are those that run, and `.source` is the code."""

    def __init__(
        self,
        plan: Plan,
        compiled: Compiled | None,
        turned_off: Sequence[tuple[Method, type]] = (),
        patch: Method | None = None,
    ) -> None:
        self._plan = plan
        self._is_combined = compiled is not None
        self._cut_off: dict[Method, str] = {}
        self._rows = self._running()
        for wrapper in reversed(compiled.wrapped_by if compiled else ()):
            self._rows = [_row("wrapper", wrapper, children=self._rows)]
        if patch is not None:
            note = "assigned over the combined method"
            self._rows = [
                _row(
                    "patch",
                    patch,
                    note,
                    self._rows if patch.origin.source is Source.WRAPPING_PATCH else [],
                )
            ]
        self.methods = [row.method for _, row in descend(self._rows) if row.method is not None]
        self._idle = self._not_running(turned_off, patch)
        self.source = compiled.source.text if compiled and compiled.source else ""
        self._more: list[Explanation] = []

    def _join(self, other: Explanation) -> Explanation:
        """For a hook with several targets."""
        self._more.append(other)
        self.methods += other.methods
        self.source += "\n" + other.source
        return self

    def _running(self) -> list[Row]:
        plan = self._plan
        rows: list[Row] = []
        # Each form, the rows that it joins, and whether `super()` led to it.
        pending: list[tuple[nodes.Form, list[Row], bool]] = (
            [(plan.form, rows, False)] if plan.form else []
        )
        shown = set()
        while pending:
            form, siblings, is_reached = pending.pop()
            if isinstance(form, nodes.Recall):
                form = nodes.Progn(*form.parts, form.body)
            elif isinstance(form, nodes.Call) and form.parts:  # its arguments come first
                form = nodes.Progn(*form.parts, nodes.Call(form.method, form.following))
            if isinstance(form, nodes.Call):
                method = form.method
                row = (
                    _row(self._role(method), method)
                    if plan.keeps_places
                    else self._row_and_supers(method)
                )
                if is_reached and not method.qualifiers:
                    row.cells = ("via super()", *row.cells[1:])
                siblings.append(row)
                shown.add(method)
                if method.callee.takes_next and (following := form.next_form()) is not None:
                    pending.append((following, row.children, is_reached and method.is_hook))
                elif plan.keeps_places and not method.qualifiers:
                    pending += [
                        (rest, row.children, True) for rest in self._rest_of_chain(method)[::-1]
                    ]
            pending += [(part, siblings, is_reached) for part in reversed(form.parts)]
        note = "if the combination's own code calls it"
        hidden = [method for method in plan.called if method not in shown]
        return rows + [_row(self._role(method), method, note) for method in hidden]

    def _rest_of_chain(self, method: Method) -> list[nodes.Form]:
        """What the `super()` calls of a primary run, where methods keep their places."""
        plan, mro = self._plan, mro_of(self._plan.generic.owner)
        rows = plan.in_chain
        index = next((i for i, row in enumerate(rows) for m in row if _is_same(m, method)), None)
        if index is None or len(rows) != len(mro):
            return []
        is_wrapper = method.origin.source is Source.WRAPPING_PATCH
        starts = (
            {index} if is_wrapper else {*goes_on_at(method, index, mro, rows, plan.generic.name)}
        )
        found = []
        for start in sorted(at for at in starts if at > index or is_wrapper):
            part = plan_from(plan, start, with_patch=not is_wrapper)
            later = [
                m
                for row in rows[start:]
                for m in row
                if not m.qualifiers and not _is_same(m, method)
            ]
            if part is not None and part.form is not None:
                found.append(part.form)
            elif later:
                found.append(nodes.chain(later))
        return found

    def _role(self, method: Method) -> str:
        return "patch" if method.is_patch else self._plan.generic.combination.role_of(method)

    def _row_and_supers(self, method: Method) -> Row:
        top = row = _row(self._role(method), method)
        if method.qualifiers or method.callee.takes_next or method.origin.source is Source.ADAPTED:
            return top
        for later in self._unqualified_after(method):
            if row.method is not None and self._goes_on(row.method):
                role = "via call_next" if row.method.callee.takes_next else "via super()"
                row.children.append(_row(role, later, "patched" * later.is_patch))
                row = row.children[0]
            elif row.method is not None:
                self._cut_off[later] = f"{row.method.label} never calls super()"
        return top

    def _unqualified_after(self, method: Method) -> list[Method]:
        generic = self._plan.generic
        if generic.combination.primary_qualifiers and generic.options.get("plain") != "join":
            return []
        every = [m for row in generic.methods for m in row if not m.qualifiers]
        is_it = [_is_same(each, method) for each in every]
        later = every[is_it.index(True) + 1 :] if any(is_it) else []
        called = {id(m.attribute) for m in self._plan.called}
        return [m for m in later if id(m.attribute) not in called and m.attribute is not None]

    def _goes_on(self, method: Method) -> bool:
        return (
            method.callee.takes_next
            or method.origin.source is Source.WRAPPING_PATCH
            or calls_inherited(method.callee.written, self._plan.generic.name, method.owner)
        )

    def _not_running(
        self, turned_off: Sequence[tuple[Method, type]], patch: Method | None
    ) -> list[Row]:
        plan = self._plan
        running = {
            (id(m.attribute), id(m.owner))
            for each in self.methods
            for m in each.lineage()
            if m is each or each.origin.source is Source.ADAPTED
        }
        rows = []
        for method in (method for row in plan.generic.methods for method in row):
            if (
                id(method.attribute),
                id(method.owner),
            ) not in running and not method.is_placeholder:
                status, reason = self._why_idle(method, patch)
                rows.append(_row(status, method, reason))
            if method.origin.replaces is not None and method.origin.source is not Source.ADAPTED:
                rows.append(_row("replaced", method.origin.replaces, f"by {method.label}"))
        for method, owner in turned_off:
            rows.append(_row("turned off", method, f"by {owner.__name__}.{method.name} = None"))
        return rows

    def _why_idle(self, method: Method, patch: Method | None) -> tuple[str, str]:
        plan = self._plan
        if patch is not None and patch.origin.source is not Source.WRAPPING_PATCH:
            return "shadowed", "by the patch"
        if plan.form is None:
            return "waiting", "for a primary method"
        if method in plan.skipped:
            return "skipped", f"{plan.skipped[method].label} overrides it without super()"
        if method in self._cut_off:
            return "shadowed", f"cut off: {self._cut_off[method]}"
        if method.is_plain and plan.generic.options.get("plain") == "ignore":
            return "ignored", 'as plain="ignore" asks'
        stand_in = next((m for m in self.methods if m.is_patch), None)
        if stand_in is not None:
            return "patched", f"runs only if the patch on {stand_in.label} calls it"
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


def _is_same(one: Method, other: Method) -> bool:
    return one.attribute is other.attribute and one.owner is other.owner


def _row(role: str, method: Method, note: str = "", children: Sequence[Row] = ()) -> Row:
    notes = list(filter(None, (note, method.origin.note)))
    if method.when is not None:
        notes.append(f"when {getattr(method.when, '__name__', method.when)}")
    declaration = method.declaration
    if declaration.in_place:
        notes.append("in place")
    if declaration.on != "success":
        notes.append(f"on={declaration.on!r}")
    for word, others in ("before", declaration.runs_before), ("after", declaration.runs_after):
        notes += [f"runs {word} {getattr(other, '__name__', other)}" for other in others]
    if method.priority:
        notes.append(f"priority {method.priority}")
    row = Row(role, method.label, short_location(method), ", ".join(notes), method=method)
    row.children += children
    return row


def explain(subject: object, name: object = None) -> Explanation:
    """Show what a call runs, in order. Pass a method, or a class or instance and a name."""
    standalone = _standalone(subject, name)
    if standalone is not None:
        return Explanation(standalone.plan, standalone)
    cls, targets = resolve(subject, name)
    return functools.reduce(Explanation._join, [_explained(cls, target) for target in targets])


def _explained(cls: type, name: str) -> Explanation:
    compiled = up_to_date(cls, name)
    if compiled is None and (kind := kind_of(lookup(cls, name), name)) in (
        Kind.OTHER,
        Kind.STATICMETHOD,
    ):
        raise CombinationError(f"{cls.__name__}.{name} is a {kind.value}, not a method.")
    collected = collect(cls, name)
    plan = compiled.plan if compiled else Plan(generic_of(cls, name, collected))
    slot = slot_of(cls, name)
    return Explanation(plan, compiled, collected.turned_off, patch_on(slot) if slot else None)


def _standalone(subject: Any, name: object) -> Compiled | None:
    """An adapter's objects answer `__combined__(name)` with a function from `combine_methods`."""
    subject = _hosts.view_of(subject, name) or subject
    if isinstance(name, str) and not hasattr(type(subject), "__combined__"):
        # A namespace of such objects.
        subject = getattr(subject, "__dict__", {}).get(name)
    if hasattr(type(subject), "__combined__"):
        subject = subject.__combined__(name)
    compiled = generated_in(subject)
    return compiled if isinstance(compiled, Compiled) and compiled.slot is None else None


def mermaid(explanation: Explanation) -> str:
    """The tree as a Mermaid flowchart, whose arrows are numbered in order of running."""

    def quoted(*lines: str) -> str:
        # Much has a meaning even in quotes: markup, backticks, `%%`, `$$`, and `fa:` for an icon.
        unsafe = r"[^\w .,:=/'()+*-]|:(?![\d ])"
        escaped = (re.sub(unsafe, lambda c: f"#{ord(c[0])};", line) for line in lines if line)
        return '"' + "<br>".join(escaped) + '"'

    lines, first = ["flowchart TD"], 0
    for each in explanation, *explanation._more:
        rows = [row for _, row in descend(each._rows)]
        parents = {id(child): at for at, row in enumerate(rows, 1) for child in row.children}
        lines.append(f"    m{first}[{quoted(each._title())}]")
        for number, row in enumerate(rows, 1):
            role, label, *rest = row.cells
            parent, box = first + parents.get(id(row), 0), quoted(f"{role} {label}", *rest)
            lines.append(f"    m{parent} -->|{number}| m{first + number}[{box}]")
        first += len(rows) + 1
    return "\n".join(lines)
