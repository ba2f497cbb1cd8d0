"""Put an empty hook on every method of a standard module, and run CPython's own tests of it.

Run as `python -m tests.transparent.hooked MODULE ROLE`. The last line lists the failures as JSON.
"""

import datetime
import functools
import importlib
import inspect
import json
import sys
import types
import unittest
import warnings

import mcombo

METHODS = (types.FunctionType, classmethod, property, functools.cached_property)
METHODS += (
    types.MethodDescriptorType,
    types.WrapperDescriptorType,
    types.ClassMethodDescriptorType,
)
# For each module, the test modules.
SUITES = {
    name: [f"test_{name}"]
    for name in """argparse calendar configparser csv enum fractions ipaddress logging optparse
    pathlib pprint queue sched shlex statistics string textwrap uuid""".split()
} | {
    "collections": ["test_collections", "test_userdict", "test_userlist", "test_userstring"],
    "contextlib": ["test_contextlib", "test_contextlib_async"],
    "datetime": ["datetimetester"],
    "asyncio.locks": ["test_asyncio.test_locks"],
    "asyncio.queues": ["test_asyncio.test_queues"],
}


def nothing(self):
    pass


def pass_on(self, call_next):
    return call_next()


async def await_it(self, call_next):
    return await call_next()


async def iterate_it(self, call_next):
    return call_next()


def methods_of(name):
    """The classes of `datetime` take no hooks, so its tests' subclasses get them."""
    module = importlib.import_module("test.datetimetester" if name == "datetime" else name)
    for cls in {each for each in vars(module).values() if isinstance(each, type)}:
        if cls.__module__.split("._")[0] != module.__name__ or cls.__flags__ & 1 << 8:
            continue
        holders = [cls]
        if name == "datetime":
            if not issubclass(cls, (datetime.date, datetime.time, datetime.tzinfo)):
                continue
            holders = reversed(cls.__mro__[:-1])
        attributes = {key: value for holder in holders for key, value in vars(holder).items()}
        for key, value in attributes.items():
            is_inherited = any(getattr(base, key, None) is value for base in cls.__mro__[1:])
            if is_inherited and name != "datetime":
                continue  # it gets the hook from that base
            if (isinstance(value, METHODS) or key == "__new__") and key != "__init_subclass__":
                yield cls, key, getattr(value, "__func__", value)


def add_hooks(name, role):
    if role == "pattern":
        classes = sorted({cls for cls, _, _ in methods_of(name)}, key=repr)
        for cls in classes:
            mcombo.add_method(cls, "*", nothing, "before")
        return sum(len(mcombo.generics_of(cls)) for cls in classes)
    count = 0
    for cls, key, function in sorted(methods_of(name), key=lambda each: (repr(each[0]), each[1])):
        hook = nothing if role == "before" else pass_on
        if role == "around" and inspect.iscoroutinefunction(function):
            hook = await_it
        elif role == "around" and inspect.isasyncgenfunction(function):
            hook = iterate_it
        mcombo.add_method(cls, key, hook, role)
        count += 1
    return count


def main(name, role):
    warnings.simplefilter("error", mcombo.CombinationWarning)
    # A documented limit, which these hooks meet in any Enum that has an `__init__` of its own.
    warnings.filterwarnings("ignore", ".*because an Enum makes its members")
    hooks = 0 if role == "none" else add_hooks(name, role)
    suite = unittest.defaultTestLoader.loadTestsFromNames([f"test.{each}" for each in SUITES[name]])
    result = unittest.TextTestRunner(sys.stderr, buffer=True).run(suite)
    failed = {getattr(test, "test_case", test).id() for test, _ in result.failures + result.errors}
    print(json.dumps({"hooks": hooks, "ran": result.testsRun, "failed": sorted(failed)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
