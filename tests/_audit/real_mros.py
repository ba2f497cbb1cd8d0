"""Print the real MRO of each class in a package. Run in a process of its own."""

import json
import sys
import warnings

import django
from django.conf import settings

from mcombo._audit.files import Exclusion
from mcombo._audit.loading import Loader, classes_in

warnings.simplefilter("ignore")
apps = "admin auth contenttypes flatpages redirects sessions sites".split()
settings.configure(
    INSTALLED_APPS=[*(f"django.contrib.{name}" for name in apps), "rest_framework.authtoken"]
)
django.setup()
loader = Loader(Exclusion(["tests", "conftest.py", "externals"]))
loader.add_name(sys.argv[1])
print(
    json.dumps(
        {
            f"{name}:{cls.__qualname__}": [each.__qualname__ for each in cls.__mro__]
            for name, module in loader.modules.items()
            for cls in classes_in(module, name)
        }
    )
)
