"""Run every benchmark, or those named: `python -m benchmarks calls`."""

import importlib
import platform
import sys

SUITES = "calls whole_classes definition application audit django_adapter pluggy_adapter".split()

if not set(sys.argv[1:]) <= set(SUITES):
    sys.exit(f"Name some of: {', '.join(SUITES)}")
print(f"\n## Python {platform.python_version()}")
for suite in sys.argv[1:] or SUITES:
    importlib.import_module(f"benchmarks.{suite}").main()
