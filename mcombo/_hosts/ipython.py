"""Repair combined methods after `%autoreload`, which copies new code into a class's functions."""

from __future__ import annotations

import sys
from collections.abc import Callable

from mcombo._hosts.host import Host


class IPython(Host):
    _shell: object = None

    def after_each_reload(self, repair: Callable[[], None]) -> None:
        get_shell = getattr(sys.modules.get("IPython"), "get_ipython", None)
        shell = get_shell and get_shell()
        if shell is None or shell is self._shell:
            return
        self._shell = shell

        def before_cell(info: object) -> None:
            repair()

        def go_last(result: object) -> None:  # the extension may be loaded after us
            shell.events.unregister("pre_run_cell", before_cell)
            shell.events.register("pre_run_cell", before_cell)
            repair()

        shell.events.register("pre_run_cell", before_cell)
        shell.events.register("post_run_cell", go_last)


def is_reloader(module_name: object) -> bool:
    """Whether this is autoreload, which fails on a name that only `__dict__` has."""
    return module_name == "IPython.extensions.autoreload"


def patches_closures(module_name: object) -> bool:
    """Whether this is the reloader that writes into the memory of what it takes for a function."""
    return module_name == "IPython.extensions.deduperreload.deduperreload_patching"
