"""Each mistake's message names the class, the method, its file and line, and the fix."""

import pickle
import re
import warnings

import pytest

import mcombo
from mcombo import CombinationError, CombinationWarning, InvalidMethodError, NoPrimaryMethodError

PRELUDE = """\
class Base(Root):
    def save(self, force): ...
    async def fetch(self): ...
    @primary("and", order="most-specific-first")
    def valid(self): ...
    @staticmethod
    def helper(): ...
    limit = 3
class Order(Base):
"""
LINE = PRELUDE.count("\n") + 1


def define(root, body):
    names = {name: getattr(mcombo, name) for name in mcombo.__all__} | {"Root": root}
    source = PRELUDE + "".join(f"    {line}\n" for line in body.split("|"))
    try:
        exec(compile(source, "shop.py", "exec"), names)
    except RuntimeError as error:  # Python 3.11 wraps errors from `__set_name__`
        raise error.__cause__ from None
    return names["Order"]


@pytest.mark.parametrize(
    ("body", "fix"),
    [
        ("@primary('nad')|def m(self): ...", "Use one of standard, and, or"),
        ("@primary('or', ordre=1)|def m(self): ...", "Use one of: order, before_after, plain"),
        ("@generic(order=1)|def m(self): ...", "takes none, so remove it"),
        ("@primary('or', order='last')|def m(self): ...", "Use 'most-specific-first' or"),
        ("@primary('or', plain='yes')|def m(self): ...", "Use one of ('error', 'join'"),
        ("@qualified('step', of='save')|def m(self): ...", "Qualify it to match"),
        ("@primary('or', of='valid')|def m(self): ...", "Use one combination in both"),
        (
            "@primary('and', of='valid', order='most-specific-last')|def m(self): ...",
            "Give it once",
        ),
        ("@around('save')|def m(self): ...", "def m(self, call_next, ...)"),
        ("@around('save')|def m(self, force, call_next): ...", "Put it right after self"),
        ("@before('save')|def m(self, call_next): ...", "Remove the call_next parameter"),
        ("@primary('and', of='valid')|def m(self, call_next): ...", "Remove the call_next"),
        ("@before('save')|def m(self, force, extra): ...", "Give it the same parameters"),
        ("@before('save')|async def m(self): ...", "Make it a plain `def`"),
        ("@around('fetch')|def m(self, call_next): ...", "Make it `async def`"),
        ("@before('save')|def m(self): yield", "Remove the yield"),
        ("@primary('and', of='valid')|def m(self): return super().valid()", "Delete that call"),
        ("@primary('and')|def valid(self): return super(Order, self).valid()", "Delete that call"),
        ("@primary('and', of='valid')|def m(self): return Base.valid(self)", "Delete that call"),
        ("@before('valid')|def m(self): ...", "before_after=True"),
        ("def valid(self): ...", 'plain="join", plain="ignore" or plain="primary"'),
        ("@before('save')|@staticmethod|def m(): ...", "instance method or a classmethod"),
        ("@staticmethod|@before('save')|def m(x): ...", "instance method or a classmethod"),
        ("@before('save')|def m(): ...", "Add self"),
        ("@before('helper')|def m(self): ...", "choose another target"),
        ("@before('limit')|def m(self): ...", "choose another target"),
        ("@before('save', when=True)|def m(self): ...", "Pass a function"),
        ("@before('save', priority='high')|def m(self): ...", "Pass one, such as 10"),
        ("@qualified|def m(self): ...", "Write @qualified("),
        ("@(lambda f: 1)|@before('save')|def m(self): ...", "decorator outermost"),
        ("@before('__init_subclass__')|def m(cls): ...", "Override it"),
    ],
)
def test_errors_at_definition(root, body, fix):
    with pytest.raises(CombinationError) as caught:
        define(root, body)
    assert re.search(rf"Order\.(m|valid) \(shop\.py:{LINE}\)", str(caught.value))
    assert fix in str(caught.value)


@pytest.mark.parametrize("body", ["m = before('save')(3)", "@before('save')|class m: ..."])
def test_a_decorator_on_something_that_is_no_method(root, body):
    with pytest.raises(CombinationError, match=rf"Order.*shop\.py:{LINE}.*on a `def` in a class"):
        define(root, body)


def test_no_primary(root):
    order = define(root, "@before('ship')|def m(self): ...")()
    with pytest.raises(NoPrimaryMethodError, match=rf"Order\.m \(shop\.py:{LINE}\).*Define ship"):
        order.ship()


@pytest.mark.parametrize("body", ["@before('svae')|def m(self): ...", "@after|def sav(self): ..."])
def test_a_misspelt_target(root, body):
    with pytest.warns(CombinationWarning, match=rf"Order\.\w+ \(shop\.py:{LINE}\).*mean 'save'"):
        define(root, body)


@pytest.mark.parametrize("name", ["__len__", "__getattr__", "__get__"])
def test_pythons_own_names_are_no_misspellings(root, name, recwarn):
    define(root, f"@before({name!r})|def m(self): ...")
    assert recwarn.list == []


def test_a_super_call_left_in_a_hook(root):
    with pytest.warns(CombinationWarning, match=rf"Order\.save \(shop\.py:{LINE}\).*Delete that"):
        define(root, "@after|def save(self, force): super().save(force)")


def test_a_misspelling_that_only_a_subclass_shows(root):
    class Mixin(root):
        @mcombo.before("svae")
        def check(self): ...

    with pytest.warns(CombinationWarning, match="mean 'save'"):

        class Order(Mixin):
            def save(self): ...


@pytest.mark.parametrize("hook", ["@before|def save", "@before('save')|def check"])
def test_a_hook_overwritten_by_a_later_def_still_runs(root, hook):
    name = hook.split()[-1]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cls = define(root, f"{hook}(self): self.ran = True|def {name}(self, force): ...")
    order = cls()
    order.save(1)
    assert order.ran
    expected = rf"Order\.{name} \(shop\.py:{LINE}\): a later `def {name}`.*name of its own"
    is_intended = root is mcombo.Combined and name == "save"
    assert [bool(re.match(expected, str(w.message))) for w in caught] == [True] * (not is_intended)


def test_a_lazy_sync_operator_over_async_methods(root):
    mcombo.define_combination("any", any, lazy=True)
    with pytest.raises(CombinationError, match=r"Order\.m .*`async def` operator"):
        define(root, "@primary('any')|async def m(self): ...")


def test_a_decorated_function_assigned_later_is_refused():
    class Order(mcombo.Combined):
        def save(self): ...

    with pytest.raises(CombinationError, match="add_method"):
        Order.check = mcombo.before("save")(lambda self: None)
    assert not hasattr(Order, "check")


def test_errors_pickle():
    with pytest.raises(InvalidMethodError) as caught:
        define(mcombo.Combined, "@around('save')|def m(self): ...")
    data = pickle.dumps(caught.value)
    assert str(pickle.loads(data)) == str(caught.value)
    assert b"mcombo._" not in data


def test_a_hook_that_takes_the_name_of_one_on_another_target(root):
    order = define(root, "@before('save')|def check(self): ...")
    with pytest.warns(CombinationWarning, match=r"Order\.check .*'save'.*Rename it"):

        class Child(order):
            @mcombo.before("fetch")
            def check(self): ...


@pytest.mark.parametrize(
    "decorator", ["before(Base.save)", "after(Base.valid)", "before('save', Base.save)"]
)
def test_a_method_in_place_of_its_name(root, decorator):
    with pytest.raises(CombinationError, match=r"Order\.m .*name, not"):
        define(root, f"@{decorator}|def m(self): ...")


def test_an_around_that_yields_instead_of_calling(root):
    with pytest.warns(CombinationWarning, match="never uses call_next"):
        define(root, "@around('save')|def m(self, call_next): yield")
    define(root, "@around('save')|def m(self, call_next): del call_next; yield")
