"""Libraries whose methods are objects with a job of their own, or that ask what a class has."""

import flask.views
import pytest
import sklearn.base
import sklearn.dummy
import sklearn.pipeline
import traitlets
import werkzeug.utils

from mcombo import after, before

ONCE = ["before", "after"]


def test_traitlets(hooks_on, log):
    class Account(traitlets.HasTraits):
        balance = traitlets.Int()

        @traitlets.validate("balance")
        def positive(self, proposal):
            return abs(proposal["value"])

        @traitlets.observe("balance")
        def changed(self, change):
            log.append(change["new"])

        @before("positive", "changed")
        def note(self):
            log.append("hook")

    Account().balance = -1
    assert log == ["hook", "hook", 1]


class TestAFixture:
    @pytest.fixture(autouse=True)
    def prepare(self, log):
        log.append("fixture")
        yield

    @before("prepare")
    def note(self, log):
        log.append("hook")

    def test_still_runs(self, log):
        assert log == ["hook", "fixture"]


def test_flask_answers_405_for_a_verb_that_has_only_hooks(hooks_on, ordered):
    class Page(*ordered(hooks_on("post"), flask.views.MethodView)):
        def get(self):
            return "page"

    app = flask.Flask("test")
    app.add_url_rule("/", view_func=Page.as_view("page"))
    assert app.test_client().post("/").status_code == 405


def test_werkzeugs_cached_property(hooks_on, log):
    class Request(hooks_on("body")):
        @werkzeug.utils.cached_property
        def body(self):
            return "read"

    request = Request()
    assert (request.body, request.body, log) == ("read", "read", ONCE)
    request.body = "set"
    assert request.body == "set"


def test_scikit_learn(hooks_on, log):
    class Logged(hooks_on("predict"), sklearn.pipeline.Pipeline): ...

    class Stateless(sklearn.base.BaseEstimator):
        @after("__init__")
        def note(self): ...

    fitted = Logged([("model", sklearn.dummy.DummyRegressor())]).fit([[0]], [2])
    assert (list(fitted.predict([[0]])), log) == ([2], ONCE)
    assert not hasattr(Logged([("model", Stateless())]), "predict")
    assert sklearn.base.clone(Stateless()).get_params() == {}
