"""What the manual's list of limits says does happen."""

import asyncio
import sys

import pytest
import tenacity

from mcombo import add_method, before, check, forms, muted


@pytest.fixture
def order(root, log):
    class Order(root):
        def save(self, size=1):
            return size

        @before("save")
        def check(self):
            log.append("check")

    return Order


def test_a_functions_own_defaults_do_not_reach_subclasses(order):
    child = type("Child", (order,), {})
    order.save.__defaults__ = (2,)
    assert (order().save(), child().save()) == (2, 1)


def test_muting_one_instances_hook_mutes_all(order, log):
    with muted(order().check):
        order().save()
    assert log == []


def test_a_task_is_unmuted_when_the_block_ends(order, log):
    async def work():
        order().save()

    async def main():
        with muted(order.check):
            task = asyncio.create_task(work())
        await task

    asyncio.run(main())
    assert log == ["check"]


def test_retry_with_goes_round_the_hooks(hook, log):
    class Client:
        @tenacity.retry
        def get(self):
            return 1

    hook(Client, "get")
    assert (Client.get.retry_with()(Client()), log) == (1, [])


def test_pythons_or_keeps_only_the_first_form():
    first = forms.const(None)
    assert (first or forms.const(1)) is first


def test_an_assignment_over_an_assigned_method_keeps_the_added_hooks(hook, log):
    job = type("Job", (), {"run": lambda self: 1})
    hook(job, "run")
    job.run = lambda self: 2
    assert (job().run(), log) == (2, ["hook"])


def test_check_reports_a_method_that_came_back_out_of_order(root, monkeypatch):
    class Job(root):
        def run(self): ...

    monkeypatch.delattr(Job, "run")
    add_method(Job, "run", lambda self: None, "before")
    monkeypatch.undo()
    assert "assigned over" in check(Job)[0]


def test_an_uncaught_error_shows_generated_source_from_3_13(python_in):
    script = """
        import subprocess, sys
        text = "import mcombo\\nclass A:\\n def f(s): 1/0\\n @mcombo.before('f')\\n def g(s): ..."
        done = subprocess.run([sys.executable, "-c", text + "\\nA().f()"], capture_output=True)
        print(b"_primary_1(" in done.stderr)
    """
    assert python_in("job.py", job=script) == f"{sys.version_info >= (3, 13)}\n"
