"""`Interface`: the parameters that a combined method is called with."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mcombo._combine import nodes
from mcombo._combine.contents import Contents, contents_of
from mcombo._declare.method import Method, non_hooks
from mcombo._errors import InvalidMethodError
from mcombo._reflect.binding import ArgumentRule, Binding, bind
from mcombo._reflect.forwarding import with_decorators_own, with_names_behind_stars
from mcombo._reflect.parameters import (
    ANY_CALL,
    Parameters,
    callable_parameters,
    is_identifier,
    parameters_of,
)
from mcombo._reflect.wrappers import innermost, shows_inner_signature, written_as


class Interface(NamedTuple):
    """The parameters of a call, and the method that they are taken from, which is the lead."""

    lead: Method  # the method whose parameters callers see
    names: Parameters  # the lead's; or, where it has only `*args, **kwargs`, a later primary's
    is_certain: bool  # no decorator or override stands between callers and those names
    is_unpacked: bool = False  # generated code can take the lead's own parameters, and needn't pack
    takes_surplus: bool = True  # of positional arguments, beyond the lead's
    is_widened: bool = False  # beyond the lead's names, which the lead must then pick from
    decorated: Method | None = None  # whose decorator may supply an argument that `names` shows

    def packed(self) -> Interface:
        """Return the interface for a function that takes any call, as `*args, **kwargs`."""
        return self._replace(is_unpacked=False, takes_surplus=True)

    def binding(self, method: Method) -> Binding:
        """Decide a method's arguments. The lead gets the whole call, and others what they name."""
        is_lead = method.callee.written is self.lead.callee.written
        if is_lead and method.takes_arguments and not self.is_widened:
            return bind(method.callee.parameters, self.names, ArgumentRule.AS_PASSED)
        return method.binding(self.names, self.is_certain)

    def when_binding(self, method: Method) -> Binding:
        return method.when_binding(self.names, self.is_certain)


def lead_among(methods: Sequence[Method]) -> Method:
    """Choose the method whose parameters callers see.

    It is the first that has every parameter that the others name. If none has, it is the first.
    """
    takers = [method for method in methods if method.takes_arguments]
    if len(takers) < 2:
        return (takers or methods)[0]
    every = [method.callee.parameters for method in takers]
    if not every[0].unstarred and every[0].var_positional:
        return takers[0]
    positional = {name for each in every for name in each.positional}
    keyword_only = {name for each in every for name in each.keyword_only}
    wide_enough = [
        method
        for method, each in zip(takers, every, strict=True)
        if all(map(each.has, positional)) and (each.var_keyword or all(map(each.has, keyword_only)))
    ]
    # One that adds `**kwargs` to the same names accepts more, but must not reorder them.
    for method in wide_enough:
        own, first = method.callee.parameters, wide_enough[0].callee.parameters
        if own.var_keyword and own.positional == first.positional:
            return method if not first.is_empty and not own.same_as(first) else wide_enough[0]
    return (wide_enough or takers)[0]


def _declared(method: Method) -> Parameters:
    """Return a method's parameters, which for one written in C come from its signature."""
    callee = method.callee
    if callee.all_parameters is None and hasattr(callee.function, "__text_signature__"):
        found = callable_parameters(callee.function)  # a method written in C
        if found is not None:
            return found.after(1)
    return callee.parameters


def _passing_on(lead: Method, others: Iterable[Method]) -> list[Method]:
    """Return the lead and the primaries after it, as far as the first one without stars."""
    chain = [lead]
    for method in others if _declared(lead).has_stars else ():
        if method is not lead and method.takes_arguments:
            chain.append(method)
            if not _declared(method).has_stars:
                break
    return chain


def _names_along(chain: Sequence[Method]) -> Parameters:
    """Return the first method's parameters, with the names that the others give its stars."""
    names = ANY_CALL
    for method in reversed(chain):
        own, outer = _declared(method), innermost(method.callee.written)
        # A decorator without `functools.wraps` has stars too, and the `def` is behind them.
        inner = written_as(outer, method.name) if own.has_stars else None
        if inner is not outer and (hidden := parameters_of(inner)):
            names = with_names_behind_stars(hidden.after(1), names, inner)
        names = with_decorators_own(with_names_behind_stars(own, names, outer), method.function)
    return names


def interface_of_call(
    lead: Method,
    found: Contents,
    others: Iterable[Method] = (),
    replaced: Parameters | None = None,
) -> Interface:
    """Work out the interface of a form, whose lead is known.

    `others` are the primaries after the lead, which may give names to its stars. If the lead is a
    mock, `replaced` has the parameters of the method that it stands for.
    """
    own, chain = lead.callee.parameters, _passing_on(lead, others)
    if replaced is None:
        names = _names_along(chain)
    elif any(map(replaced.has, own.positional)):
        names = with_names_behind_stars(own, replaced, innermost(lead.function))
    else:
        names = replaced
    is_clear = lead.callee.is_undecorated
    # With parameters of its own ahead of the stars, the call as it was made fits no other method.
    is_certain = (
        is_clear and not lead.is_patch and bool(own.positional or names.unstarred == own.unstarred)
    )
    decorated = next((each for each in chain if shows_inner_signature(each.function)), None)
    interface = Interface(lead, names, is_certain, decorated=decorated)
    is_called = lead in found.direct
    is_the_call = is_called or lead.declaration.is_generic or _is_read_from_the_call(own, found)
    if is_clear and is_the_call and _can_be_unpacked(interface, found):
        return Interface(lead, names, interface.is_certain, True, False)
    if is_clear and is_called and not own.var_positional:
        wrappers = [
            m.callee.parameters for m in found.direct if m.is_hook and nodes.may_change_the_call(m)
        ]
        if not any(p.var_positional or not all(map(own.has, p.positional)) for p in wrappers):
            return interface._replace(takes_surplus=False)
    return interface


def _is_read_from_the_call(own: Parameters, found: Contents) -> bool:
    """Whether the form reads the lead's required parameters, and none that the lead lacks."""
    read = {
        own.positional[n.key] if isinstance(n.key, int) and n.key < len(own.positional) else n.key
        for n in found.others
        if type(n) is nodes.Arg and not n.has_default
    }
    declared = {*own.unstarred}
    is_open_ended = any(type(n) is nodes.Arg and n.has_default for n in found.others)
    return bool(read) and not is_open_ended and declared - own.defaults.keys() <= read <= declared


def widened(interface: Interface, direct: Sequence[Method]) -> Interface:
    """Add to the interface each parameter that one of these methods names.

    pluggy passes only the arguments that a method's signature has. So the signature must also have
    those that only a hook wants.
    """
    own = interface.names
    defaults, required = dict(own.defaults), [n for n in own.positional if n not in own.defaults]
    for method in direct:
        when = method.declaration.when
        for theirs in (method.callee.parameters, *([when.parameters] if when else ())):
            for name in (n for n in theirs.positional if not own.has(n) and n not in required):
                if name in theirs.defaults:
                    defaults.setdefault(name, theirs.defaults[name])
                    continue
                if own.defaults.keys() & own.positional or own.var_positional:
                    raise InvalidMethodError(
                        method,
                        f"it takes {name}, which {interface.lead} doesn't. Add {name} there.",
                    )
                defaults.pop(name, None)
                required.append(name)
    optional = [name for name in defaults if name not in own.keyword_only]
    if len(required) + len(optional) == len(own.positional):
        return interface
    names = own._replace(positional=(*required, *optional), defaults=defaults)
    return Interface(interface.lead, names, interface.is_certain, is_widened=True)


def interface_within(form: nodes.Form, lead: Method | None = None) -> Interface | None:
    """Return the interface of a form that gets new arguments, from `call_next` or `super()`."""
    found = contents_of(form, direct_only=True)
    primaries = non_hooks(found.direct)
    if lead is None and not found.direct:
        return None
    return interface_of_call(lead or lead_among(primaries or found.direct), found, primaries)


def _can_be_unpacked(interface: Interface, found: Contents) -> bool:
    """Whether the generated function can have the lead's own parameters.

    Otherwise it takes `*args, **kwargs`, which is slower, but shows whether an argument was left
    out, and whether it came by keyword.
    """
    own = interface.lead.callee.parameters
    has_rest = own.has_stars
    if not all(map(is_identifier, (interface.lead.callee.all_parameters or own).names)):
        return False
    if interface.names is not own:
        return False
    for method in found.direct:
        callee = method.callee
        if method.when is not None and not interface.when_binding(method).needs_only_values:
            return False
        if method.origin.inline is not None or method is interface.lead:
            continue
        if method.takes_arguments and not (callee.is_undecorated or callee.is_bound):
            return False
        is_around = nodes.may_change_the_call(method)
        if callee.parameters.same_as(own) and not (
            method.is_by_pattern or (has_rest and is_around)
        ):
            continue
        binding = interface.binding(method)
        if not binding.needs_only_values:
            return False
        if is_around and not (binding.passes_everything or binding.has_header_for_call_next):
            return False
    if not found.others:
        return True
    needs_packing = [nodes.Args, nodes.Kwargs, nodes.Function, nodes.RestOfArgs, nodes.Supplied]
    if has_rest:
        needs_packing += [nodes.Arg, nodes.WithArg]
    return not any(type(node) in needs_packing for node in found.others)
