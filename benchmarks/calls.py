"""The cost of a call, beside other ways to do the same work."""

import itertools

import aspectlib
import wrapt

import mcombo
from benchmarks.measure import finish, print_table, ratios, time_statements

RIVALS = ("hand-flattened", "metaclass", "plain class", "wrapt", "aspectlib")
WORK = "self.count += 1"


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

    def __init__(self, role, depth, is_async=False, is_foreign=False):
        self.role, self.depth, self.is_async, self.is_foreign = role, depth, is_async, is_foreign
        self.wait = "await " * is_async
        self.arguments = "*args, **kwargs" if is_foreign else "x"

    def function(self, name, lines, first="self", indent=""):
        header = f"{'async ' * self.is_async}def {name}({first}, {self.arguments}):"
        return "".join(f"{indent}{line}\n" for line in (header, *(f"    {x}" for x in lines)))

    def classes(self, level, base="", decorator=""):
        primary = self.function("run", [WORK, "return 1"], indent="    ")
        source = f"class C0({base}):\n    count = 0\n{decorator}{primary}"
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
        return self.function(name, [WORK] + ["return x"] * (self.role == "and"), indent=indent)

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
        return f"{source}class C{self.depth}:\n    count = 0\n{run}"

    def stacked(self, definition):
        decorators = "    @advice\n" * self.depth
        run = self.function("run", [WORK, "return 1"], indent="    ")
        return f"{definition}class C{self.depth}:\n    count = 0\n{decorators}{run}"

    def with_wrapt(self):
        lines = in_order(self.role, f"{self.wait}wrapped(*args, **kwargs)")
        body = "\n    ".join(lines).replace("x and", "args[0] and")
        header = f"{'async ' * self.is_async}def advice(wrapped, self, args, kwargs):"
        return self.stacked(f"@wrapt.decorator\n{header}\n    {body}\n")

    def with_aspectlib(self):
        lines = in_order(self.role, "(yield aspectlib.Proceed)")
        lines[-1] = f"yield aspectlib.Return({lines[-1].removeprefix('return ')})"
        body = "\n    ".join(lines)
        return self.stacked(f"@aspectlib.Aspect\ndef advice(self, {self.arguments}):\n    {body}\n")

    def measure(self):
        sources = [self.flattened(), self.combined(True), self.combined(False)]
        sources += [self.with_wrapt(), self.with_aspectlib()]
        return self.time(dict(zip(RIVALS, sources, strict=True)))

    def time(self, sources):
        sources = {"super": self.super_chain(), **sources}
        statement = "finish(receiver.run(1))" if self.is_async else "receiver.run(1)"
        rivals = {}
        for key, source in sources.items():
            names = {"mcombo": mcombo, "wrapt": wrapt, "aspectlib": aspectlib, "finish": finish}
            exec(source, names)
            receiver = names["receiver"] = names[f"C{self.depth}"]()
            assert (eval(statement, names), receiver.count) == (1, self.depth + 1), key
            rivals[key] = statement, names
        return time_statements(rivals)


def main():
    tables = {
        "Calls": (("before", "after", "and", "around"), {}),
        "Async calls": (("before", "and", "around"), {"is_async": True}),
        "Calls over a foreign base with *args, **kwargs": (
            ("before", "around"),
            {"is_foreign": True},
        ),
        "Async calls over that base": (("before",), {"is_foreign": True, "is_async": True}),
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
