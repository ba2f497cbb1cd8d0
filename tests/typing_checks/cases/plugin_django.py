"""With our plugin and django-stubs' side by side. This is the project's one app."""

from typing import Any, assert_type

from django.db import models
from django.db.models.signals import post_save

from mcombo import after, before, primary
from mcombo_django import CombinedModel, on_signal


class OrderManager(models.Manager["Order"]):
    pass


class Order(CombinedModel):
    total = models.IntegerField()
    objects = OrderManager()

    @before
    def save(self) -> None:
        assert_type(self.total, int)

    def save(self, *args: Any, **kwargs: Any) -> None:
        super().save(*args, **kwargs)

    @after("delete")
    def gone(self, using: int, other: int) -> None: ...  # error

    @on_signal(post_save)
    def index(self) -> None: ...

    @primary("list")
    def totals(self) -> int:
        return self.total


class Quiet(Order):
    index = None


def use() -> None:
    assert_type(Order.objects.get().totals(), list[int])
    Order.objects.filter(totl=1)  # error
