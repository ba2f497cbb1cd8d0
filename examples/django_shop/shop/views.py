from django.core.exceptions import PermissionDenied
from django.http import JsonResponse
from django.shortcuts import get_object_or_404
from django.views import View

from mcombo import before
from shop.models import Order


class StaffOnly:
    @before("dispatch")
    def require_staff(self):
        if not self.request.user.is_staff:
            raise PermissionDenied


class PayView(View, StaffOnly):  # listed last, and it still guards
    def post(self, request, pk):
        order = get_object_or_404(Order, pk=pk)
        order.status = "paid"
        order.save()
        return JsonResponse({"status": order.status})
