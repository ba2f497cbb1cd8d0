"""List the methods that a form can run, and note how it reaches each."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from mcombo._combine import nodes
from mcombo._combine.nodes import Form, MethodCall
from mcombo._declare.method import Method

# Where a node stands.
_INDIRECT = 1  # it gets other arguments than the caller's
_CONSUMED = 2  # a form looks at its value
_BEHIND = 4  # only a primary's `call_next` reaches it
_IN_CONTEXT = 8  # a `Context` runs it, in a style of its own

_SEQUENCES = (nodes.Progn, nodes.Prog1, nodes.Enclosed)
_PASSING_ALL = (*_SEQUENCES, nodes.TryFinally, nodes.TryExcept)
_CONSUMING_FIRST = (nodes.If, nodes.With, nodes.Let, nodes.WithArg)


class Contents(NamedTuple):
    """What a form runs."""

    called: list[Method]
    direct: list[Method]  # those that get the caller's own arguments
    others: list[Form]  # every node but calls and plain sequences
    depth: int  # of the longest run of `call_next`
    primary_calls: list[MethodCall]  # of the primaries that the form calls itself
    is_consumed: bool  # the value of one of those goes into another form
    in_context: set[object]  # the methods and nodes inside a `Context`


def contents_of(
    form: Form, is_primary: Callable[[Method], bool] | None = None, *, direct_only: bool = False
) -> Contents:
    """Walk a form, without recursion, as it may be very deep.

    `primary_calls` are listed only if `is_primary` is given. `direct_only` skips what a primary's
    `call_next` runs, which gets other arguments than the caller's.
    """
    called, direct, others, primary_calls, deepest, is_consumed = [], [], [], [], 0, False
    in_context: set[object] = set()
    pending = [(form, 0, 0)]
    while pending:
        node, flags, depth = pending.pop()
        kind = type(node)
        if kind in _SEQUENCES:
            pending += [(part, flags, depth) for part in reversed(node.parts)]
            continue
        if flags & _IN_CONTEXT:
            in_context.add(node.method if type(node) is MethodCall else node)
        if type(node) is MethodCall:
            method = node.method
            inner = flags | _INDIRECT if node.replaces_arguments else flags
            called.append(method)
            if not inner & _INDIRECT:
                direct.append(method)
            if is_primary and not flags & _BEHIND and is_primary(method):
                primary_calls.append(node)
                is_consumed = is_consumed or bool(flags & _CONSUMED)
                inner |= _BEHIND
            if node.following and (following := node.next_form()) is not None:
                deepest = max(deepest, depth + 1)
                if nodes.starts_a_call(method):
                    inner |= _INDIRECT
                if not (direct_only and inner & _INDIRECT):
                    pending.append((following, inner, depth + 1))
        else:
            others.append(node)
            if type(node) is nodes.FormCall:
                pending.append((node.body, flags | _INDIRECT, depth))
            elif kind is nodes.Context:
                flags |= _IN_CONTEXT
        for index in reversed(range(len(node.parts))):
            is_passed = kind in _PASSING_ALL or (kind in _CONSUMING_FIRST and index)
            pending.append((node.parts[index], flags if is_passed else flags | _CONSUMED, depth))
    return Contents(called, direct, others, deepest, primary_calls, is_consumed, in_context)
