from django.contrib import admin
from django.urls import path

from shop.views import PayView

urlpatterns = [path("admin/", admin.site.urls), path("orders/<int:pk>/pay/", PayView.as_view())]
