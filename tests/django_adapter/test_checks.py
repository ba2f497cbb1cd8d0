from django.core import checks
from django.db import models
from django.db.models.signals import m2m_changed, post_save

from mcombo import Combined, before
from mcombo_django import CombinedModel, changed, on_signal


def problems(tables):
    found = checks.run_checks(tables.registry.get_app_configs(), tags=[checks.Tags.models])
    return [(each.id, each.msg) for each in found if each.id.startswith("mcombo")]


def test_the_example_project_is_clean():
    assert checks.run_checks() == []


def test_unknown_fields(tables):
    class Item(models.Model):
        @on_signal(post_save, when=~changed("id", "stauts"))
        def saved(self): ...

        @before("save", when=changed("size"))
        def saving(self): ...

        @on_signal(m2m_changed, field="tags")
        def tagged(self): ...

    found = problems(tables)
    assert [code for code, _ in found] == ["mcombo.E001"] * 3
    for (_, message), name in zip(found, ["stauts", "size", "tags"], strict=True):
        assert name in message


def test_a_hook_with_no_target(tables):
    class Item(models.Model):
        @before("publish")
        def review(self): ...

    [(code, message)] = problems(tables)
    assert code == "mcombo.E002"
    assert "Item.review" in message


def test_a_metaclass_mixin(tables):
    class Mixin(Combined):
        pass

    class Item(Mixin, CombinedModel):
        pass

    [(code, message)] = problems(tables)
    assert code == "mcombo.E003"
    assert "Mixin" in message
