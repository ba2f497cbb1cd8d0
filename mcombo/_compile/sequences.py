"""Write forms that run in turn, with the afters among them that see a result or an error."""

from __future__ import annotations

from mcombo._combine import nodes
from mcombo._combine.nodes import Call, Form
from mcombo._compile.calls import CallWriter
from mcombo._compile.scope import Scope
from mcombo._compile.text import FunctionText
from mcombo._compile.writer import DISCARD
from mcombo._declare.declaration import AFTER, BEFORE
from mcombo._reflect.parameters import Parameters


def _on(step: Form) -> str:
    return step.method.declaration.on if type(step) is Call else "success"


def _is(step: Form, *roles: tuple[str]) -> bool:
    return type(step) is Call and step.method.qualifiers in roles


class SequenceWriter(CallWriter):
    def sequence(self, out: FunctionText, scope: Scope, form: Form, sink: str) -> None:
        steps, value = nodes.steps_in(form)
        # The step whose value the afters see as the result.
        main = value
        while main >= 0 and _is(steps[main], BEFORE, AFTER):
            main -= 1
        if (
            value == len(steps) - 1
            and main in (value, -1)
            and all(_on(s) == "success" for s in steps)
        ):
            for step in steps[:-1]:
                self.run(out, scope, step, DISCARD)
            self.run(out, scope, steps[-1], sink)
            return
        variables = {index: self.module.fresh("value") for index in {main, value} if index >= 0}
        guarded = [index for index, step in enumerate(steps) if _on(step) != "success"]
        after_main = scope.binding("result", variables[main]) if main >= 0 else scope

        def write(indices: range, progress: str = "") -> None:
            for index in indices:
                step, target = (
                    steps[index],
                    f"{variables[index]} = " if index in variables else DISCARD,
                )
                inner = after_main if index > main else scope
                if index in guarded and progress:
                    out.add(f"{progress} = {guarded.index(index) + 1}")
                    inner = after_main.binding("error", "None")
                if _on(step) != "error":
                    self.run(out, inner, step, target)

        if guarded and main >= 0:
            progress, error = self.module.fresh("progress"), self.module.fresh("error")
            out.add(f"{' = '.join(variables.values())} = None")
            out.add(f"{progress} = 0")
            with out.block("try:"):
                write(range(guarded[-1] + 1), progress)
            with self.catching(out, error):
                failed = after_main.binding("error", error).binding(self, progress)
                self._recover(out, failed, [steps[index] for index in guarded], 0)
                out.add("raise")
            write(range(guarded[-1] + 1, len(steps)))
        else:
            write(range(len(steps)))
        self.give(out, variables[value], sink)

    def _recover(self, out: FunctionText, scope: Scope, afters: list[Form], index: int) -> None:
        """Run the afters that an error has kept from their turn, while that error is handled."""
        progress, error = scope.values[self], scope.values["error"]

        def this_one() -> None:
            with out.block(f"if {progress} <= {index}:"):
                self.run(out, scope, afters[index], DISCARD)

        if index + 1 == len(afters):
            return this_one()
        # The rest are a function of their own, as blocks can't nest without end.
        rest, newer = (
            self.function("recover", Parameters(scope.variables)),
            self.module.fresh("error"),
        )
        self.pending.append(lambda: self._recover(rest, scope, afters, index + 1))

        def the_rest(latest: str) -> None:
            arguments = ", ".join(latest if name == error else name for name in scope.variables)
            out.add(f"{'await ' * self.style.is_async}{rest.name}({arguments})")

        with out.block("try:"):
            this_one()
        with self.catching(out, newer):
            the_rest(newer)
            out.add("raise")
        the_rest(error)
