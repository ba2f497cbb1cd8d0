"""A beginner's mistakes are reported with their remedy, and their look-alikes pass in silence."""

import textwrap
import warnings

import pytest

import mcombo
from mcombo import CombinationError, NoPrimaryMethodError, around, explain, muted, primary

SAVE = "def save(self, note_id=1, user=2): return 1\n"
ASYNC = "async def save(self): return 1\n@around('save')\nasync def wrap(self, call_next):\n"
WRAP = SAVE + "@around('save')\ndef wrap(self, call_next):\n"
CACHE = SAVE + "@around('save')\ndef cache(self, call_next): return call_next()\n"
VALIDATE = SAVE + "@before('save')\ndef validate(self): ...\n"
HOOK = "\ndef hook(self): ..."


def said(body):
    """Each error, warning and finding about a class with this body."""
    names = {**vars(mcombo), "before": mcombo.before, "__name__": "app"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            # A file name of its own, as one warning is given only once for each line.
            exec(compile("class A:\n" + textwrap.indent(body, " "), body[-200:], "exec"), names)
        except (CombinationError, RuntimeError) as error:
            return [f"error: {error.__cause__ or error}"]
    return [f"warning: {each.message}" for each in caught] + [
        f"{each.code}: {each.message}" for each in mcombo.audit(names["A"])
    ]


@pytest.mark.parametrize(
    ("body", "kind", "words"),
    [
        (CACHE + "@before('save', runs_before='cache')" + HOOK, "warning", "make this an @around"),
        (CACHE + "@after('save', runs_after='cache')" + HOOK, "warning", "can't run after A.cache"),
        (VALIDATE + "@after('save', runs_before='validate')" + HOOK, "warning", "after and before"),
        (SAVE + "@before('save', runs_after='save')" + HOOK, "warning", "before and primary"),
        (VALIDATE + "@before('save', runs_after='valdate')" + HOOK, "warning", "mean 'validate'"),
        (VALIDATE + "@before('save', runs_after='A.vaildate')" + HOOK, "warning", "'validate'"),
        (SAVE + "@before('save', when=lambda user: user)" + HOOK, "warning", "(self, user)"),
        (SAVE + "@before('save', when=lambda: True)" + HOOK, "error", "Put self first"),
        (SAVE + "@before('save')\ndef hook(user): ...", "warning", "instance as `user`"),
        (SAVE + "@before('save')\ndef hook(self, usr): ...", "warning", "note_id as `usr`"),
        (SAVE + "@before('save')\ndef hook(self, *, usr): ...", "error", "mean user for usr"),
        (SAVE + "@before('save')\ndef hook(self, *, usr=0): ...", "warning", "mean user"),
        (SAVE + "@before('save')\ndef hook(self, *, result): ...", "error", "Only an after"),
        (SAVE + "@before('save')\ndef hook(self, *, result=0): ...", "warning", "only an after"),
        (
            "def edit(self, user): ...\ndef drop(self, note_id): ...\n"
            "@before('edit', 'drop')\ndef hook(self, user): ...",
            "wrong-argument",
            "has note_id in that position",
        ),
        (ASYNC + " return call_next()", "warning", "await call_next()"),
        (ASYNC + " call_next(); return 1", "warning", "await call_next()"),
        (ASYNC + " value = call_next(); await self.x(); return value", "warning", "await"),
        (ASYNC + " with self.lock:\n  return call_next()", "warning", "await"),
        (ASYNC + " try:\n  return call_next()\n finally:\n  self.x()", "warning", "await"),
        (ASYNC + " yield await call_next()", "warning", "no generator"),
        (WRAP + " yield call_next()", "warning", "no generator"),
        (WRAP + " call_next(); yield", "warning", "no generator"),
        (WRAP + " call_next()", "dropped-result", "return call_next()"),
        (WRAP + " return call_next(self, 1, 2)", "warning", "passes self"),
        (SAVE + "@before('self.save')" + HOOK, "warning", "mean 'save'"),
        (SAVE + "def load(self): ...\n@before('save, load')" + HOOK, "warning", "'save', 'load'"),
        (SAVE + "@before(['save'])" + HOOK, "error", "no list"),
        (SAVE + "@qualified(before, of='save')" + HOOK, "error", '"before", in quotes'),
        ("@primary('pipeline')" + HOOK, "error", "mcombo.recipes"),
    ],
)
def test_a_mistake_is_reported(body, kind, words):
    [message] = said(body)
    assert message.startswith(kind) and words in message


@pytest.mark.parametrize(
    "body",
    [
        CACHE + "@before('save', runs_after='cache')" + HOOK,
        VALIDATE + "@after('save', runs_after='validate')" + HOOK,
        VALIDATE + "@before('save', runs_before='save')" + HOOK,
        VALIDATE + "@before('save', runs_after='invalidate')" + HOOK,
        VALIDATE + "@before('save', runs_after='Other.valdate')" + HOOK,
        SAVE
        + "@before('save')\ndef step_1(self): ...\n@before('save', runs_after='step_2')"
        + HOOK,
        SAVE + "@before('save', when=lambda note: note)" + HOOK,
        SAVE + "@before('save')\ndef hook(self, noteid): ...",
        ASYNC + " return await call_next()",
        ASYNC + " work = call_next(); return await work",
        ASYNC + " return await self.limit(call_next(), 1)",
        ASYNC + " return await self.limit(\n  call_next(),\n  1,\n )",
        ASYNC + " return [\n  call_next(),\n  1,\n ]",
        ASYNC + " self.work = call_next(); return 1",
        WRAP + " yield from call_next()",
        WRAP + " rows = call_next()\n for row in rows: yield row",
        "def save(self): ...\n@around('save')\ndef wrap(self, call_next): call_next()",
    ],
)
def test_correct_code_gets_no_word(body):
    assert said(body) == []


def test_explain_does_not_claim_an_order_that_is_not_met():
    with pytest.warns(mcombo.CombinationWarning):

        class Service:
            def get(self): ...

            @around("get")
            def cache(self, call_next): ...

            @mcombo.before("get", runs_before="cache")
            def permit(self): ...

    assert "can't run before cache" in str(explain(Service, "get"))


@pytest.mark.parametrize("parameters", ["", ", name", ", *args, **kwargs"])
def test_call_next_has_the_targets_name(parameters, log):
    hook = f"lambda self, call_next{parameters}: log.append(call_next.__name__) or call_next('x')"

    class Service:
        create = eval("lambda self, name: None")
        outer = around("create")(eval(hook, {"log": log}))
        inner = around("create")(eval(hook, {"log": log}))

    Service().create("x")
    assert log == ["create", "create"]


def test_muting_every_operand_says_so():
    class Job:
        @primary("and", of="is_valid")
        def has_id(self): ...

    with muted(Job.has_id), pytest.raises(NoPrimaryMethodError, match="muted"):
        Job().is_valid()
