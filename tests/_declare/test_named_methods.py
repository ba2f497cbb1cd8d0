import functools

import pytest

from mcombo import after, before, primary


@pytest.fixture
def audited(root, log):
    class Audited(root):
        def save(self): ...

        def delete(self): ...

        @before("save")
        def first(self):
            log.append("first")

        @before("save")
        @before("delete")
        def audit(self):
            log.append("audit")

        @before("save")
        def last(self):
            log.append("last")

    return Audited


def test_they_stay_callable_and_may_join_several_methods(audited, log):
    audited().audit()
    audited().delete()
    assert log == ["audit", "audit"]


@pytest.mark.parametrize("decorate", [lambda function: function, before("save")])
def test_an_override_keeps_the_place(audited, log, decorate):
    class Child(audited):
        @decorate
        def audit(self):
            log.append("child")

    Child().save()
    Child().delete()
    assert log == ["first", "child", "last", "child"]


def test_an_override_with_another_role_runs_only_in_that_role(audited, log):
    class Child(audited):
        @after("save")
        def first(self):
            log.append("moved")

    Child().save()
    assert log == ["audit", "last", "moved"]


def test_none_turns_one_off_until_it_is_defined_again(audited, log):
    class Quiet(audited):
        audit = None

    class Loud(Quiet):
        def audit(self):
            log.append("again")

    Quiet().save()
    Loud().save()
    assert log == ["first", "last", "first", "again", "last"]


def test_turning_off_the_only_operand_leaves_no_method(root):
    class Base(root):
        @primary("and", of="is_valid")
        def has_items(self):
            return True

    class Child(Base):
        has_items = None

    assert Base().is_valid()
    assert not hasattr(Child(), "is_valid")


def test_unrelated_mixins_both_run_and_one_override_replaces_both(audited, root, log):
    class Other(root):
        @before("save")
        def audit(self):
            log.append("other")

    class Bystander:
        def audit(self):
            raise AssertionError

    class Both(Bystander, Other, audited):
        pass

    class Merged(Both):
        def audit(self):
            log.append("merged")

    Both().save()
    Merged().save()
    assert log == ["other", "first", "audit", "last", "merged", "first", "last"]


def test_an_alias_does_not_run_it_twice(root, log):
    class Job(root):
        def run(self): ...

        @before("run")
        def check(self):
            log.append("check")

        verify = check

    Job().run()
    Job().verify()
    assert log == ["check", "check"]


def test_a_hook_may_have_hooks_and_a_private_name(root, log):
    class Job(root):
        def run(self): ...

        @before("run")
        def __check(self):
            log.append("check")

        @after("__check")
        def checked(self):
            log.append("checked")

    Job().run()
    assert log == ["check", "checked"]


def with_wraps(function):
    @functools.wraps(function)
    def wrapper(self, *args, **kwargs):
        self.wrapped = True
        return function(self, *args, **kwargs)

    return wrapper


def without_wraps(function):
    def wrapper(self, *args, **kwargs):
        self.wrapped = True
        return function(self, *args, **kwargs)

    return wrapper


@pytest.mark.parametrize("other", [with_wraps, without_wraps])
def test_other_decorators_work_above_and_below(root, log, other):
    class Base(root):
        def run(self, size): ...

    class Above(Base):
        @other
        @before("run")
        def check(self):
            log.append("above")

    class SameName(Base):
        @other
        @before
        def run(self, size):
            log.append("same name")

    class Below(Base):
        @before("run")
        @other
        def check(self, size):
            log.append("below")

    for instance in Above(), SameName(), Below():
        instance.run(1)
        assert instance.wrapped
    assert log == ["above", "same name", "below"]


def test_one_decorator_may_name_several_targets(root, log):
    class Record(root):
        def save(self): ...

        def ﬁle(self): ...

        @after("save", "ﬁle", "file", "save")
        def note(self):
            log.append("note")

    Record().save()
    Record().file()
    assert log == ["note", "note"]
