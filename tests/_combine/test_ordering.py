import pytest

from mcombo import CombinationError, add_method, around, before, explain, primary


def order(root, **constraints):
    """How the operands a to d run, given each one's options."""
    methods = {
        name: primary("+", of="f", **constraints.get(name, {}))(lambda self, name=name: name)
        for name in "abcd"
    }
    return type("Job", (root,), methods)().f()


@pytest.mark.parametrize(
    ("constraints", "expected"),
    [
        ({"a": {"runs_after": "c"}}, "bcad"),
        ({"d": {"runs_before": "Job.b"}}, "adbc"),
        ({"a": {"runs_after": ["b", "d"], "priority": 9}}, "bcda"),
        ({"a": {"runs_before": "c"}, "b": {"runs_after": "a"}}, "abcd"),
        ({"a": {"runs_after": ["absent", "Other.c", "a"]}}, "abcd"),
        ({"d": {"runs_before": "c"}, "c": {"runs_before": "a"}}, "dcab"),
    ],
)
def test_methods_move_no_further_than_they_must(root, constraints, expected):
    assert order(root, **constraints) == expected


def test_a_cycle_names_its_members(root):
    with pytest.raises((CombinationError, RuntimeError)) as caught:
        order(root, a={"runs_after": "b"}, b={"runs_after": "c"}, c={"runs_after": "a"})
    message = str(caught.value.__cause__ or caught.value)
    assert [name for name in "abcd" if f"Job.{name} (" in message] == ["a", "b", "c"]


def test_by_the_method_itself_across_classes_and_overrides(root, log):
    class Base(root):
        def save(self): ...

        @before("save")
        def validate(self):
            log.append("validate")

        @before("save", runs_before=validate)
        def clean(self):
            log.append("clean")

        @around("save")
        def inner(self, call_next):
            log.append("inner")
            call_next()

    class Child(Base):
        def validate(self):
            log.append("override")

        @before("save", runs_after=Base.validate)
        def index(self):
            log.append("index")

    def outer(self, call_next):
        log.append("outer")
        call_next()

    add_method(Base, "save", outer, "around", runs_before="inner")
    Child().save()
    assert log == ["outer", "inner", "clean", "override", "index"]
    assert "runs after validate" in str(explain(Child, "save"))


@pytest.mark.parametrize("reference", [3, int, [None]])
def test_something_that_is_no_method(reference):
    with pytest.raises(CombinationError, match="methods or their names"):
        before("save", runs_after=reference)(lambda self: None)
