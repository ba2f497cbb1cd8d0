"""The cost of a call, beside other ways to do the same work."""

import itertools

import aspectlib
import wrapt

import mcombo
from benchmarks.measure import finish, print_table, ratios, time_statements

RIVALS = ("hand-flattened", "metaclass", "plain class", "wrapt", "aspectlib")
WORK = "self.n = x"  # as light as work can be, so that it hides no overhead


def in_order(role, inner):
    """One level's lines, around the expression that runs the levels below."""
    return {
        "before": [WORK, f"return {inner}"],
        "after": [f"value = {inner}", WORK, "return value"],
        "around": [WORK, f"return {inner}"],
        "and": [WORK, f"return x and {inner}"],
    }[role]


class Case:
    """Source for `depth` subclasses that each add one line of work to `run`."""

    def __init__(self, role, depth, is_async=False, is_foreign=False, is_by_name=False):
        self.role, self.depth, self.is_async, self.is_foreign = role, depth, is_async, is_foreign
        self.is_by_name = is_by_name
        self.wait = "await " * is_async
        self.arguments = "*args, **kwargs" if is_foreign else "x"

    def function(self, name, lines, first="self", indent="", own=None):
        header = f"{'async ' * self.is_async}def {name}({first}, {own or self.arguments}):"
        if self.is_foreign and own is None:
            lines = [line.replace(WORK, "self.n = kwargs['x']") for line in lines]
        return "".join(f"{indent}{line}\n" for line in (header, *(f"    {x}" for x in lines)))

    def classes(self, level, base="", decorator=""):
        primary = self.function("run", [WORK, "return 1"], indent="    ")
        source = f"class C0({base}):\n{decorator}{primary}"
        return source + "".join(
            f"class C{n}(C{n - 1}):\n{level(n)}" for n in range(1, self.depth + 1)
        )

    def super_chain(self):
        lines = in_order(self.role, f"{self.wait}super().run({self.arguments})")
        return self.classes(lambda n: self.function("run", lines, indent="    "))

    def hook(self, name, indent=""):
        if self.role == "around":
            lines = in_order("around", f"{self.wait}call_next({self.arguments})")
            return self.function(name, lines, "self, call_next", indent)
        lines = [WORK] + ["return x"] * (self.role == "and")
        return self.function(name, lines, indent=indent, own="*, x" if self.is_by_name else None)

    def combined(self, has_metaclass):
        decorator = "    @mcombo.primary('and')\n" * (self.role == "and")

        def level(n):
            if decorator:
                return decorator + self.hook("run", "    ")
            return f"    @mcombo.{self.role}('run')\n{self.hook(f'hook{n}', '    ')}"

        if self.is_foreign and has_metaclass:
            return self.classes(level).replace("C1(C0)", "C1(mcombo.Combined, C0)")
        return self.classes(level, "mcombo.Combined" * has_metaclass, decorator)

    def in_place(self, has_metaclass, step=1):
        """Every `step`th class converted in place, and the others left as they were."""
        lines = in_order(self.role, f"{self.wait}super().run({self.arguments})")

        def level(n):
            if n % step != step // 2:
                return self.function("run", lines, indent="    ")
            decorator = f"{self.role}('run', in_place=True)"
            if self.role == "and":
                decorator = "primary('and', of='run', plain='chain')"
            return f"    @mcombo.{decorator}\n{self.hook(f'hook{n}', '    ')}"

        return self.classes(level, "mcombo.Combined" * has_metaclass)

    def overrides(self, has_metaclass):
        """The `super()` chain as it is, with one before on its base class."""
        hook = "    @mcombo.before('run')\n    def check(self, x): self.checked = x\n"
        header = f"class C0({'mcombo.Combined' * has_metaclass}):\n{hook}"
        return self.super_chain().replace("class C0():\n", header)

    def flattened(self):
        numbers = range(self.depth, 0, -1)
        source = self.function("hook0", [WORK, "return 1"])
        source += "".join(self.hook(f"hook{n}") for n in numbers)
        calls = [f"{self.wait}hook{n}(self, {self.arguments})" for n in (*numbers, 0)]
        lines = {
            "before": [*calls[:-1], f"return {calls[-1]}"],
            "after": [f"value = {calls[-1]}", *calls[-2::-1], "return value"],
            "and": [f"return {' and '.join(calls)}"],
        }.get(self.role)
        if lines is None:
            source += "from types import MethodType\nnext0 = hook0\n"
            for n in reversed(numbers):
                call_next = f"MethodType(next{n - 1}, self)"
                lines = [f"return {self.wait}hook{n}(self, {call_next}, {self.arguments})"]
                source += self.function(f"next{n}", lines)
        run = self.function("run", lines, indent="    ")
        return f"{source}class C{self.depth}:\n{run}"

    def stacked(self, definition):
        decorators = "    @advice\n" * self.depth
        run = self.function("run", [WORK, "return 1"], indent="    ")
        return f"{definition}class C{self.depth}:\n{decorators}{run}"

    def with_wrapt(self):
        lines = in_order(self.role, f"{self.wait}wrapped(*args, **kwargs)")
        given = "kwargs['x']" if self.is_foreign else "args[0]"
        body = "\n    ".join(lines).replace("x and", f"{given} and").replace("= x", f"= {given}")
        header = f"{'async ' * self.is_async}def advice(wrapped, self, args, kwargs):"
        return self.stacked(f"@wrapt.decorator\n{header}\n    {body}\n")

    def with_aspectlib(self):
        lines = in_order(self.role, "(yield aspectlib.Proceed)")
        lines[-1] = f"yield aspectlib.Return({lines[-1].removeprefix('return ')})"
        body = "\n    ".join(lines).replace("= x", "= kwargs['x']" if self.is_foreign else "= x")
        return self.stacked(f"@aspectlib.Aspect\ndef advice(self, {self.arguments}):\n    {body}\n")

    def measure(self):
        sources = [self.flattened(), self.combined(True), self.combined(False)]
        sources += [self.with_wrapt(), self.with_aspectlib()]
        return self.time(dict(zip(RIVALS, sources, strict=True)))

    def defined(self, source):
        names = {"mcombo": mcombo, "wrapt": wrapt, "aspectlib": aspectlib, "finish": finish}
        exec(source, names)
        names["receiver"] = names[f"C{self.depth}"]()
        names["receiver"].n = 0
        return names

    def time(self, sources):
        sources = {"super": self.super_chain(), **sources}
        call = "receiver.run(x=1)" if self.is_foreign else "receiver.run(1)"
        statement = f"finish({call})" if self.is_async else call
        rivals = {}
        for key, source in sources.items():
            # A counting twin shows that each rival does every level's work.
            counting = self.defined(source.replace("self.n = ", "self.n += "))
            assert (eval(statement, counting), counting["receiver"].n) == (1, self.depth + 1), key
            rivals[key] = statement, self.defined(source)
        return time_statements(rivals)


def main():
    tables = {
        "Calls": (("before", "after", "and", "around"), {}),
        "Async calls": (("before", "and", "around"), {"is_async": True}),
        "By-name hooks over a base with *args, **kwargs": (
            ("before",),
            {"is_foreign": True, "is_by_name": True},
        ),
        "Hooks that take *args, **kwargs over that base": (
            ("before", "around"),
            {"is_foreign": True},
        ),
    }
    for title, (roles, options) in tables.items():
        rows = []
        for role, depth in itertools.product(roles, (1, 4, 16)):
            times = Case(role, depth, **options).measure()
            rows.append(
                [role, depth, f"{times['super'] * 1e9:.0f}", *ratios(times, "super", RIVALS)]
            )
        print_table(title, ["methods", "depth", "super() ns", *RIVALS], rows)
    print_in_place()
    print_overrides()


def print_in_place():
    rows = []
    for role in "before", "after", "and", "around":
        case = Case(role, 4)
        sources = {
            f"{which}, {kind}": case.in_place(kind == "metaclass", step)
            for which, step in (("all converted", 1), ("every other", 2))
            for kind in ("metaclass", "plain class")
        }
        rows.append([role, *ratios(case.time(sources), "super", sources)])
    print_table("In place, at depth 4", ["methods", *sources], rows)


def print_overrides():
    case = Case("before", 4)
    sources = {kind: case.overrides(kind == "metaclass") for kind in ("metaclass", "plain class")}
    times = case.time(sources)
    row = [f"{times['super'] * 1e9:.0f}", *ratios(times, "super", sources)]
    print_table(
        "Four overrides that call super(), under one before", ["super() ns", *sources], [row]
    )
