"""An operand may call `super()` only where that reaches no method that runs anyway."""

import pytest

from mcombo import Combined, InvalidMethodError, primary


class Library:
    def tags(self):
        return "library"


class Extends(Combined):
    @primary("list")
    def tags(self):
        return f"mixin, {super().tags()}"


class Own(Combined):
    @primary("list")
    def tags(self):
        return "own"


def test_the_last_operand_may_reach_a_plain_method_that_is_ignored():
    class Mine(Extends, Library):
        @primary("list", plain="ignore")
        def tags(self):
            return "mine"

    assert Mine().tags() == ["mine", "mixin, library"]


def test_it_is_refused_once_a_subclass_puts_an_operand_behind_it():
    with pytest.raises(InvalidMethodError, match=r"Extends\.tags.*run one twice"):

        class Both(Extends, Own): ...


def test_it_is_refused_if_a_plain_method_behind_it_runs():
    class Forwards(Combined):
        def tags(self):
            return super().tags()

    with pytest.raises(InvalidMethodError, match=r"Extends\.tags.*run one twice"):

        class Mine(Forwards, Extends, Library):
            @primary("list", plain="join")
            def tags(self):
                return "mine"
