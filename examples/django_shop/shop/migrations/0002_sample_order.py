from django.db import migrations


def add_sample(apps, schema_editor):
    # A historical model has no receivers, so this sends no receipt.
    orders = apps.get_model("shop", "Order").objects.using(schema_editor.connection.alias)
    orders.create(status="paid")


class Migration(migrations.Migration):
    dependencies = [("shop", "0001_initial")]
    operations = [migrations.RunPython(add_sample, migrations.RunPython.noop)]
