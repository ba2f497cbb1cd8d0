"""The rules of combination, as plainly as they can be put, for compiled methods to agree with."""

import inspect
import itertools
from inspect import Parameter


def parameters(text):
    return inspect.signature(eval(f"lambda {text}: None")).parameters


def named(every, *kinds):
    kinds = kinds or (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
    return [name for name, each in every.items() if each.kind in kinds]


class Share:
    """What a method with the parameters `own` gets of a call to a primary with `theirs`."""

    def __init__(self, own, theirs, args, kwargs):
        self.own, self.theirs = parameters(own), parameters(theirs)
        self.order, self.args, self.kwargs = named(self.theirs), args, kwargs
        self.has_args = bool(named(self.own, Parameter.VAR_POSITIONAL))
        self.has_kwargs = bool(named(self.own, Parameter.VAR_KEYWORD))
        # Every argument under one key: its parameter's name, or else its position.
        self.given = dict(zip(self.keys(), args, strict=False)) | kwargs
        self.keywords = named(self.own, Parameter.KEYWORD_ONLY)
        self.key_of = {name: name for name in [*named(self.own), *self.keywords]}
        for name, key in zip(named(self.own), self.keys(), strict=False):
            if name not in self.theirs and key not in self.own:
                self.key_of[name] = key
        self.taken = {*self.key_of, *(set(self.key_of.values()) - set(kwargs))}

    def keys(self):
        return itertools.chain(self.order, itertools.count(len(self.order)))

    def value(self, name):
        own, theirs = self.own[name], self.theirs.get(name, self.own[name])
        default = theirs.default if own.default is own.empty else own.default
        found = self.given.get(name, default)
        if self.key_of[name] not in self.kwargs:
            found = self.given.get(self.key_of[name], found)
        if found is own.empty:
            raise TypeError(name)
        return found

    def arguments(self):
        if named(self.own) and not self.keywords and not set(named(self.own)) & set(self.theirs):
            return self.args, self.kwargs
        args = [self.value(name) for name in named(self.own)]
        kwargs = {name: self.value(name) for name in self.keywords}
        for key, value in self.given.items():
            if key in self.taken:
                continue
            if self.has_kwargs and (
                key in self.kwargs or (key in self.order and not self.has_args)
            ):
                kwargs[key] = value
            elif self.has_args and (key in self.order or isinstance(key, int)):
                args.append(value)
        return args, kwargs

    def is_held(self, key):
        is_positional = key in self.order or isinstance(key, int)
        return (
            key in self.taken
            or (self.has_args and is_positional)
            or (self.has_kwargs and not isinstance(key, int))
        )

    def passed_on(self, args, kwargs):
        """The call that an around's `call_next(*args, **kwargs)` makes."""
        required = {name for name, p in self.theirs.items() if p.default is p.empty}
        given = {k: v for k, v in self.given.items() if k in required or not self.is_held(k)}
        own = [self.key_of[name] for name in named(self.own)]
        rest = (key for key in self.keys() if key not in self.key_of.values())
        changed = dict(zip(itertools.chain(own, rest), args, strict=False))
        was_positional = {*(given.keys() - self.kwargs.keys()), *changed}
        given |= changed | kwargs
        leading = itertools.takewhile(lambda k: k in given and k in was_positional, self.keys())
        return tuple(given.pop(key) for key in list(leading)), given


def in_order(methods):
    """By priority; then one that runs after another waits for it, and no longer."""
    waiting, done = sorted(methods, key=lambda method: -method[0].priority), []
    while waiting:
        names = {spec.name for spec, _ in waiting}
        done.append(next(method for method in waiting if method[0].runs_after not in names))
        waiting.remove(done[-1])
    return done


class Interpreted:
    def methods(self, *roles, after=None):
        mro = type(self).__mro__
        return [
            (spec, vars(cls).get(spec.name))
            for cls in mro[mro.index(after) + 1 if after else 0 :]
            for spec in vars(cls).get("specs", ())
            if spec.role in roles
        ]

    def signatures(self):
        """That of the leading primary, and the one that gives its parameters names."""
        every = [spec for spec, _ in self.methods("plain", "primary", "operand") if spec.signature]
        declared = [spec.signature for spec in every]
        if self.methods("operand"):
            only_by_super = [spec for spec, _ in self.methods("plain")[1:]]
            declared = [spec.signature for spec in every if spec not in only_by_super]
            declared.sort(key=lambda text: text == "a")  # which is a part of every other
        names = next((text for text in declared if not text.startswith("*")), "*args, **kwargs")
        lead = next(iter(declared), "")
        if lead != names and "*" not in names:
            names += ", *args, **kwargs"
        return lead, names

    def share(self, spec, args, kwargs):
        return Share(spec.signature, self.signatures()[1], args, kwargs)

    def call(self, method, args, kwargs, *first, **outcome):
        spec, function = method
        args, kwargs = self.share(spec, args, kwargs).arguments()
        return function(self, *first, *args, **kwargs, **outcome)

    def chain(self, methods):
        def run(*args, **kwargs):
            (spec, function), call_next = methods[0], self.chain(methods[1:])
            if spec.role == "plain":
                return function(self, *args, **kwargs)
            if spec.signature:
                return function(self, call_next, *args, **kwargs)
            return function(self, call_next and (lambda: call_next(*args, **kwargs)))

        return run if methods else None

    def onward(self, cls):
        return self.chain(self.methods("plain", "primary", after=cls))

    def primary(self, args, kwargs):
        if not self.methods("operand"):
            return self.chain(self.methods("plain", "primary"))(*args, **kwargs)
        joined = self.methods("plain")[:1]
        return [
            self.call(method, args, kwargs)
            for method in self.methods("operand", "plain")
            if method[0].role == "operand" or method in joined
        ]

    def inner(self, args, kwargs):
        result = error = None
        try:
            for method in in_order(self.methods("before")):
                self.call(method, args, kwargs)
            result = self.primary(args, kwargs)
        except Exception as raised:
            error = raised
        for method in in_order(self.methods("after")[::-1]):
            spec = method[0]
            if spec.on in ("always", "error" if error else "success"):
                outcome = {"result": result, "error": error} if spec.sees_outcome else {}
                try:
                    self.call(method, args, kwargs, **outcome)
                except Exception as raised:
                    error = raised
        if error:
            raise error
        return result

    def wrapped(self, arounds, args, kwargs):
        if not arounds:
            return self.inner(args, kwargs)
        share = self.share(arounds[0][0], args, kwargs)

        def call_next(*args, **kwargs):
            args, kwargs = share.passed_on(args, kwargs)
            self.check(args, kwargs)
            return self.wrapped(arounds[1:], args, kwargs)

        return self.call(arounds[0], args, kwargs, call_next)

    def check(self, args, kwargs):
        for signature in filter(None, self.signatures()):
            eval(f"lambda {signature}: None")(*args, **kwargs)

    def f(self, *args, **kwargs):
        if not self.methods("plain", "primary", "operand"):
            raise AttributeError("f")
        return self.wrapped(in_order(self.methods("around")), args, kwargs)
