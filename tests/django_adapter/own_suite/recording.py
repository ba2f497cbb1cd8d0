"""Settings for Django's own tests, and a runner that writes down how each one went."""

import collections
import json
import os
import unittest
from pathlib import Path

import django

DATABASES = {name: {"ENGINE": "django.db.backends.sqlite3"} for name in ("default", "other")}
SECRET_KEY = "for tests"
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
USE_TZ = False
if django.VERSION < (6, 0):
    DEFAULT_AUTO_FIELD = "django.db.models.AutoField"
TEST_RUNNER = "recording.Runner"
counts = collections.Counter()


def counted(word, function, *, if_it_fails=True):
    def counting(*args, **kwargs):
        counts[word] += if_it_fails
        result = function(*args, **kwargs)
        counts[word] += not if_it_fails
        return result

    return counting


if os.environ["MODE"] != "stock":
    from django.db import models

    from mcombo_django import track
    from mcombo_django._state import save_under_way

    # One that fails stands for the write that would have.
    save_under_way.look_up = counted("lookups", save_under_way.look_up, if_it_fails=False)
    if os.environ["MODE"] == "tracked":
        track()(models.Model)


class Result(unittest.TextTestResult):
    def startTestRun(self):
        self.outcomes = {}

    def startTest(self, test):
        counts.clear()
        self.earlier = len(self.failures), len(self.errors)
        super().startTest(test)

    def stopTest(self, test):
        problems = self.failures[self.earlier[0] :] + self.errors[self.earlier[1] :]
        self.outcomes[test.id()] = {"problems": [text for _, text in problems], **counts}
        super().stopTest(test)

    def stopTestRun(self):
        Path(os.environ["OUTCOMES"]).write_text(json.dumps(self.outcomes))


def __getattr__(name):
    if name != "Runner":
        raise AttributeError(name)
    from django.db.backends.utils import CursorWrapper
    from django.test.runner import DiscoverRunner

    CursorWrapper.execute = counted("queries", CursorWrapper.execute)
    return type("Runner", (DiscoverRunner,), {"get_resultclass": lambda self: Result})
