"""CPython's own tests pass with an empty hook on every method. Run by `make test-transparent`."""

import json
import sys

import pytest

from tests.transparent.hooked import SUITES
from tests.wheels import ROOT, run

pytestmark = pytest.mark.transparent

# Each of these looks at the stack, where a combined method has a frame of its own.
SEE_THE_EXTRA_FRAME = {
    "test_contextlib.TestExitStack.test_exit_exception_traceback",
    "test_contextlib_async.TestAsyncExitStack.test_exit_exception_traceback",
    "test_enum.TestSpecial.test_pickle_enum_function",
    "test_logging.ExceptionTest.test_formatting",
    "test_logging.HTTPHandlerTest.test_output",
    "test_logging.LoggerTest.test_find_caller_with_stacklevel",
}
# These list or compare all that a class stores, which is where mcombo keeps its record.
SEE_THE_RECORD = {
    "enum._test_simple_enum",
    *(f"enum.{cls}.bit_{name}" for cls in ("IntEnum", "IntFlag") for name in ("count", "length")),
    "test_enum.TestStdLib.test_inspect_classify_class_attrs",
    "test_enum.TestStdLib.test_pydoc",
    "test_enum.TestStdLib.test_test_simple_enum",
}


def outcome(module, role, directory):
    command = sys.executable, "-m", "tests.transparent.hooked", module, role
    done = run(*command, cwd=directory, PYTHONPATH=str(ROOT))
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1]), done.stderr


@pytest.mark.parametrize("role", ["before", "around", "pattern"])
@pytest.mark.parametrize("module", SUITES)
def test_an_empty_hook_changes_nothing(module, role, tmp_path):
    hooked, report = outcome(module, role, tmp_path)
    expected = SEE_THE_EXTRA_FRAME | SEE_THE_RECORD
    assert (hooked["hooks"] > 5 or role == "pattern") and hooked["ran"] > 10
    assert hooked["hooks"] or module == "uuid"  # whose classes have no public methods
    failed = {name for name in hooked["failed"] if name.removeprefix("test.") not in expected}
    if failed:  # some fail by themselves, on some machines
        failed -= set(outcome(module, "none", tmp_path)[0]["failed"])
    assert not failed, report
