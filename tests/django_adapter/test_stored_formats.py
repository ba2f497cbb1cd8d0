"""What users stored with an earlier release still opens."""

import pickle
from pathlib import Path

import pytest
from shop.models import Order

from mcombo_django import previous

DATA = Path(__file__).parents[1] / "data"


@pytest.mark.filterwarnings("ignore:Pickled model instance's Django version")
@pytest.mark.parametrize("file", ["order-format-1.pickle", "order-format-1-abccc9e.pickle"])
def test_an_instance_in_format_1_keeps_its_history(journal, file):
    Order.objects.bulk_create([Order(pk=41, status="sent")])
    order = pickle.loads((DATA / file).read_bytes())
    assert (order.status, previous(order, "status")) == ("paid", "sent")
    order.save()
    assert journal == ["updated Order 41", "receipt for Order 41, which was sent"]
