"""After any changes, classes behave as if defined afresh with the changes still in force."""

import contextlib
import itertools
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import mcombo

ABSENT = object()
PICK = st.integers(0, 99)
BODIES = {
    "ends": "return [*log, ({tag!r}, rate)]",
    "passes": "return [({tag!r}, rate), *super().{name}(log, rate)]",
}


class Layer(NamedTuple):
    bases: tuple
    body: str | None
    hook: str | None  # "ordinary" or "in place"


class Patch(NamedTuple):
    cls: int
    function: object
    saved: object  # what the class held, to be put back
    model: object  # the same in the model


def hook_called(tag):
    def hook(self, log):
        log.append(tag)

    return hook


def patch_called(tag, rate):
    return lambda self, log, rate=rate: [*log, (tag, rate)]


def define(index, layer, classes, name, root, primary=ABSENT, has_hooks=True):
    """`primary` takes the place of the layer's own."""
    lines = [f"class C{index}(*bases):", "pass"]
    if primary is not ABSENT:
        lines += [f"{name} = primary"] * (primary is not None)
    elif layer.body:
        body = BODIES[layer.body].format(tag=f"C{index}", name=name)
        lines.append(f"def {name}(self, log, rate=1): {body}")
    if layer.hook and has_hooks:
        lines.append(f"@mcombo.before({name!r}, in_place={layer.hook == 'in place'})")
        lines.append(f"def hook_{index}(self, log): log.append('hook {index}')")
    names = {"mcombo": mcombo, "primary": primary}
    names["bases"] = [classes[base] for base in layer.bases] or [root]
    exec("\n ".join(lines), names)
    return names[f"C{index}"]


def outcome(function):
    try:
        return function([])
    except AttributeError:
        return "no such method"


def primaries_in(result):
    return result if isinstance(result, str) else [x for x in result if isinstance(x, tuple)]


class Changes(RuleBasedStateMachine):
    """Beside the live classes is `plain`: the same classes and patches, without hooks."""

    @initialize(
        root=st.sampled_from([object, mcombo.Combined]),
        name=st.sampled_from(["run", "run", "__call__"]),
        hook=st.sampled_from([None, None, "ordinary"]),
    )
    def start(self, root, name, hook):
        self.root, self.name, self.tags = root, name, itertools.count()
        self.layers, self.live, self.plain = [], [], []
        self.added, self.patches, self.held, self.muted = [], [], [], []
        self.own = {}  # by class: a patch that is older than its hooks, and so counts as its own
        self.over = {}  # by class: a patch over its combined method
        self.stack = contextlib.ExitStack()
        self.add_class(Layer((), "ends", hook))

    def teardown(self):
        self.stack.close()

    def add_class(self, layer):
        index = len(self.layers)
        try:
            plain = define(index, layer, self.plain, self.name, object, has_hooks=False)
        except TypeError:  # no consistent MRO
            return
        self.live.append(define(index, layer, self.live, self.name, self.root))
        self.plain.append(plain)
        self.layers.append(layer)

    def is_combined(self, index):
        family = [self.live.index(c) for c in self.live[index].__mro__ if c in self.live]
        hooked = {i for i, layer in enumerate(self.layers) if layer.hook}
        return not hooked.union(each[0] for each in self.added).isdisjoint(family)

    @precondition(lambda self: len(self.layers) < 6)
    @rule(
        bases=st.lists(PICK, min_size=1, max_size=2),
        body=st.sampled_from([None, None, *BODIES]),
        hook=st.sampled_from([None, None, "ordinary", "in place"]),
    )
    def subclass(self, bases, body, hook):
        bases = sorted({each % len(self.layers) for each in bases}, reverse=True)
        self.add_class(Layer(tuple(bases), body, hook))

    @rule(pick=PICK, in_place=st.booleans())
    def add(self, pick, in_place):
        index, hook = pick % len(self.live), hook_called(f"added {next(self.tags)}")
        handle = mcombo.add_method(self.live[index], self.name, hook, "before", in_place=in_place)
        self.added.append((index, hook, in_place, handle))

    @precondition(lambda self: self.added)
    @rule(pick=PICK)
    def remove(self, pick):
        self.added.pop(pick % len(self.added))[-1].remove()
        for index in [each for each in self.over if not self.is_combined(each)]:
            self.own[index] = self.over.pop(index)

    @precondition(lambda self: self.added and len(self.muted) < 2)
    @rule(pick=PICK)
    def mute(self, pick):
        hook = self.added[pick % len(self.added)][1]
        self.stack.enter_context(mcombo.muted(hook))
        self.muted.append(hook)

    @precondition(lambda self: self.muted)
    @rule()
    def unmute(self):
        self.stack.close()
        self.muted.clear()

    @rule(pick=PICK, rate=st.sampled_from([1, 5]))
    def patch(self, pick, rate):
        index, function = pick % len(self.live), patch_called(f"patch {next(self.tags)}", rate)
        pair = self.live[index], self.plain[index]
        saved = [vars(cls).get(self.name, ABSENT) for cls in pair]
        state = self.own.get(index), self.over.get(index), self.is_combined(index)
        self.patches.append(Patch(index, function, saved, state))
        (self.over if self.is_combined(index) else self.own)[index] = function
        for cls in pair:
            setattr(cls, self.name, function)

    @precondition(lambda self: self.patches)
    @rule(pick=PICK, is_in_order=st.booleans())
    def undo(self, pick, is_in_order):
        chosen = self.patches[pick % len(self.patches)]
        same_class = [each for each in self.patches if each.cls == chosen.cls]
        # The manual's limit: a patch that is older than the hooks, undone under a newer one.
        if is_in_order or not all(each.model[2] for each in same_class):
            chosen = same_class[-1]
        self.patches = [each for each in self.patches if each is not chosen]
        index, (own, over, _) = chosen.cls, chosen.model
        pair = self.live[index], self.plain[index]
        for cls, saved in zip(pair, chosen.saved, strict=True):
            if saved is not ABSENT:
                setattr(cls, self.name, saved)
            elif self.name in vars(cls):
                delattr(cls, self.name)
        # A bare function is a patch, unless it takes the place of one that is older than the hooks.
        has_older_patch = index in self.own and index not in self.over
        if over and self.is_combined(index) and not has_older_patch:
            self.over[index] = over
        else:
            self.over.pop(index, None)
            self.own.pop(index, None)
            if over or own:
                self.own[index] = over or own

    @precondition(lambda self: len(self.held) < 3)
    @rule(pick=PICK)
    def hold(self, pick):
        index = pick % len(self.live)
        if self.root is not object and self.is_combined(index):
            self.held.append([getattr(c[index](), self.name) for c in (self.live, self.plain)])

    def fresh(self):
        classes, self.saved = [], []
        for index, layer in enumerate(self.layers):
            own = self.own.get(index, ABSENT)
            classes.append(define(index, layer, classes, self.name, self.root, own))
        for index, hook, in_place, _ in self.added:
            if hook not in self.muted:
                mcombo.add_method(classes[index], self.name, hook, "before", in_place=in_place)
            else:  # which still makes it a combined method
                quiet = hook_called(None)
                mcombo.add_method(
                    classes[index], self.name, quiet, "before", in_place=in_place, when=lambda _: 0
                )
        for index, function in self.over.items():
            self.saved.append(vars(classes[index]).get(self.name))  # as any patcher would
            setattr(classes[index], self.name, function)
        return classes

    def results(self, classes):
        calls = [lambda log, cls=cls: getattr(cls(), self.name)(log) for cls in classes]
        for call in calls if self.root is object else ():
            outcome(call)  # the manual's limit: a plain class catches up at its next call
        return list(map(outcome, calls))

    @invariant()
    def classes_are_as_if_fresh(self):
        live = self.results(self.live)
        assert live == self.results(self.fresh())
        assert list(map(primaries_in, live)) == list(map(primaries_in, self.results(self.plain)))

    @invariant()
    def held_methods_keep_their_primary(self):
        for ours, pythons in self.held:
            assert primaries_in(outcome(ours)) == primaries_in(outcome(pythons))


Changes.TestCase.settings = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=120,
    stateful_step_count=14,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
TestChanges = pytest.mark.filterwarnings("error")(Changes.TestCase)
