"""An abstract model with mcombo's metaclass."""

from django.db import models
from django.db.models.base import ModelBase

from mcombo import CombinedMeta


class CombinedModelBase(ModelBase, CombinedMeta):
    pass


class CombinedModel(models.Model, metaclass=CombinedModelBase):
    """Lets a model's body define one name several times. Migrations never mention it."""

    class Meta:
        abstract = True
