from django.contrib import admin

from shop.models import Customer, Order, Tag

admin.site.register([Customer, Order, Tag])
