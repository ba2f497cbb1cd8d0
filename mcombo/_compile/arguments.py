"""Write the arguments of a method's call. Any case that isn't simple is left to its `Binding`."""

from __future__ import annotations

from mcombo._combine import nodes
from mcombo._compile.scope import Scope
from mcombo._compile.text import ModuleText
from mcombo._reflect.arguments import Argument, argument_in
from mcombo._reflect.binding import Binding, BoundParameter, lacking
from mcombo._reflect.this_call import Call, CallMaker


def picked(module: ModuleText, scope: Scope, binding: Binding) -> list[str]:
    """Return source text for the arguments that a method takes from the call.

    Those that mcombo injects, such as `result`, aren't included.
    """
    is_whole = binding.own.same_as(binding.call) if scope.is_unpacked else binding.is_as_passed
    if is_whole and not binding.keyword_may_clash:
        return scope.passed
    if binding.is_simple and (scope.is_unpacked or not binding.is_as_passed):
        values = [(param, _looked_up(module, scope, param)) for param in binding.params]
        return [
            f"{param.name}={value}" if param.is_keyword_only else value for param, value in values
        ]
    both, pick = module.fresh("picked"), module.bind("pick", binding.pick)
    return [f"*({both} := {pick}(args, kwargs))[0]", f"**{both}[1]"]


def _looked_up(module: ModuleText, scope: Scope, param: BoundParameter) -> str:
    """Return source text for one parameter's value. It does what `Argument.find` does."""
    if scope.is_unpacked and param.is_known:
        return param.name
    index, keyword, default = param.argument
    kwargs, key = scope.parameters.var_keyword, repr(param.name)
    if param.is_required:
        found = f"{module.bind_once('lacking', lacking)}({key})"
    else:
        found = module.bind("default", default)
    if keyword is not None:
        found = f"{kwargs}[{key}] if {key} in {kwargs} else {found}"
    if index is not None:
        is_passed = f"{module.bind_once('len', len)}(args) > {index}" if index else "args"
        found = f"args[{index}] if {is_passed} else {found}"
    return found


def is_given(module: ModuleText, argument: Argument, args: str, kwargs: str) -> str:
    """Return source text that does what `Argument.is_given` does."""
    tests = (
        []
        if argument.index is None
        else [f"{module.bind_once('len', len)}({args}) > {argument.index}"]
    )
    if argument.keyword is not None:
        tests.append(f"{module.bind('keyword', argument.keyword)} in {kwargs}")
    return f"({' or '.join(tests)})"


def this_call(module: ModuleText, scope: Scope, name: str) -> str:
    """Return source text that makes a hook's `this_call`."""
    call = scope.interface.names
    describe = CallMaker(name, call)
    if not scope.is_unpacked:
        return f"{module.bind('describe', describe)}(args, kwargs)"
    if call.var_positional or call.var_keyword:
        values = [*call.positional, *([f"*{call.var_positional}"] if call.var_positional else [])]
        keywords = [f"{each!r}: {each}" for each in call.keyword_only]
        keywords += [f"**{call.var_keyword}"] if call.var_keyword else []
        packed = f"({''.join(f'{each}, ' for each in values)}), {{{', '.join(keywords)}}}"
        return f"{module.bind('describe', describe)}({packed})"
    pairs = ", ".join(f"{each!r}: {each}" for each in call.unstarred)
    return f"{module.bind_once('Call', Call)}({module.bind_once('target', name)}, {{{pairs}}})"


def one_argument(module: ModuleText, scope: Scope, form: nodes.Arg) -> str:
    """Return source text for `forms.arg` or `forms.supplied`."""
    argument = argument_in(scope.interface.names, form.key, form.default)
    if type(form) is nodes.Supplied:
        return f"{module.bind('supplied', argument.is_given)}(args, kwargs)"
    if not scope.is_unpacked:
        return f"{module.bind('argument', argument.find)}(args, kwargs)"
    return _variable_for(scope, form.key) or module.bind("constant", form.default)


def with_one_changed(module: ModuleText, scope: Scope, key: str | int, value: str) -> list[str]:
    """Return source text for each of the scope's variables, with one argument set to `value`."""
    if scope.is_unpacked:
        changed = _variable_for(scope, key)
        return [value if each == changed else each for each in scope.variables]
    replace = module.bind("changed", argument_in(scope.interface.names, key, None).replace)
    return [scope.receiver, f"*{replace}(args, kwargs, {value})", *scope.values.values()]


def _variable_for(scope: Scope, key: str | int) -> str | None:
    names = scope.interface.names
    if isinstance(key, int):
        return names.positional[key] if key < len(names.positional) else None
    return key if names.has(key) else None
