from django.db import models
from django.db.models.signals import m2m_changed, post_delete, post_save

from mcombo import before
from mcombo_django import changed, on_signal, previous

journal = []  # stands for the audit log and the mail server


class Audited:
    """A plain mixin: every model that lists it, in any position, is audited."""

    @on_signal(post_save)
    def audit_save(self, created):
        journal.append(f"{'created' if created else 'updated'} {self}")

    @on_signal(post_delete)
    def audit_delete(self):
        journal.append(f"deleted {self}")


class Customer(models.Model):
    name = models.CharField(max_length=50)


class Tag(models.Model):
    name = models.CharField(max_length=50)


class Order(Audited, models.Model):
    customer = models.ForeignKey(Customer, models.CASCADE, null=True, blank=True)
    status = models.CharField(max_length=10, default="new")
    tags = models.ManyToManyField(Tag, blank=True)

    def __str__(self):
        return f"{type(self).__name__} {self.pk}"

    @before("save", when=changed("status", was="paid", to="new"))
    def refuse_to_reopen(self):
        raise ValueError("A paid order can't be reopened.")

    @on_signal(post_save, when=changed("status", to="paid"), on_commit=True)
    def send_receipt(self):
        journal.append(f"receipt for {self}, which was {previous(self, 'status')}")

    @on_signal(m2m_changed, field="tags")
    def note_tags(self, action, pk_set):
        if action.startswith("post_"):
            journal.append(f"{action} {sorted(pk_set or ())} on {self}")


class GiftOrder(Order):
    message = models.TextField(blank=True)


class InternalOrder(Order):
    send_receipt = None

    class Meta:
        proxy = True
