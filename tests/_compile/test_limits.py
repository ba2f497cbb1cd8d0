import pytest

from mcombo import CombinationError, around, before, explain, primary


def with_many(root, count, make, **plain):
    return type("Many", (root,), {f"m{index}": make(index) for index in range(count)} | plain)


def test_a_chain_of_200_classes(root, log):
    cls = type("Base", (root,), {"run": lambda self: 0})
    for _ in range(200):

        class Layer(cls):
            def run(self):
                return super().run() + 1

            @before("run")
            def _(self):
                log.append(1)

            @around("run", when=lambda self: True)
            def _(self, call_next):
                return call_next() + 1

        cls = Layer
    assert (cls().run(), len(log)) == (400, 200)
    assert len(explain(cls, "run").methods) == 601


def test_1000_befores(root, log):
    cls = with_many(
        root, 1000, lambda n: before("run")(lambda self: log.append(n)), run=lambda self: 0
    )
    cls().run()
    assert log == list(range(1000))


@pytest.mark.parametrize(
    ("name", "result"),
    [("and", 1000), ("or", 1), ("+", 500500), ("first", 1), ("max", 1000), ("cleanup", None)],
)
def test_1000_operands(root, name, result):
    assert (
        with_many(root, 1000, lambda n: primary(name, of="run")(lambda self: n + 1))().run()
        == result
    )


def test_too_many_arounds_are_refused_by_name(root):
    with pytest.raises((CombinationError, RuntimeError)) as caught:
        with_many(
            root, 1000, lambda n: around("run")(lambda self, call_next: 0), run=lambda self: 0
        )
    assert "sys.setrecursionlimit" in str(caught.value.__cause__ or caught.value)
