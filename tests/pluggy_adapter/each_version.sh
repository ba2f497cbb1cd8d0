#!/usr/bin/env bash
# For each supported pluggy: our tests, then pluggy's own through each of our two ways in.
# Last, a slice of pytest's own tests, which must end the same with our plugin as without.
set -euo pipefail
python=$1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

fetch_source() {
    "$python" -m pip download -q --no-deps --no-binary "$1" -d "$work" "$1==$2"
    tar -xf "$work/$1-$2.tar.gz" -C "$work"
}

cat >"$work/by_subclass.py" <<'END'
import mcombo_pluggy, pluggy
pluggy.PluginManager = mcombo_pluggy.CombinedPluginManager
mcombo_pluggy._private.CALLS_BEFORE_COMPILING = 0  # or most tests would never reach our code
END
cat >"$work/by_combine_hooks.py" <<'END'
import mcombo_pluggy, pluggy
class PluginManager(pluggy.PluginManager):
    def __init__(self, project_name):
        super().__init__(project_name)
        mcombo_pluggy.combine_hooks(self)
pluggy.PluginManager = PluginManager
mcombo_pluggy._private.CALLS_BEFORE_COMPILING = 0
END
for version in 1.6.0 1.7.0; do
    "$python" -m pip install -q --no-deps --target "$work/$version" "pluggy==$version"
    fetch_source pluggy "$version"
    PYTHONPATH="$work/$version" "$python" -m pytest -q tests/pluggy_adapter
    for way in by_subclass by_combine_hooks; do
        (cd "$work/pluggy-$version" &&
            PYTHONPATH="$work/$version:$work" "$python" -m pytest -q -p "$way" testing)
    done
done

version=$("$python" -c 'import pytest; print(pytest.__version__)')
fetch_source pytest "$version"
cd "$work/pytest-$version"
# The tests start pytest again, in process and out, with PYTEST_PLUGINS cleared or counted. So we
# join the plugins that every pytest loads.
mkdir "$work/always"
cat >"$work/always/sitecustomize.py" <<'END'
import _pytest.config, mcombo_pluggy
_pytest.config.default_plugins += ("mcombo_pluggy.pytest_plugin",)
mcombo_pluggy._private.CALLS_BEFORE_COMPILING = 0
END
outcomes() {
    "$python" -m pytest -q -rA --tb=no -o minversion=0 -p no:cacheprovider \
        testing/test_{pluginmanager,conftest,runner,skipping}.py |
        awk '/^(PASSED|FAILED|ERROR|XFAIL|XPASS) testing\// { print $1, $2 }' | sort
}
outcomes >"$work/without" || true
PYTHONPATH="$work/always" "$python" -m pytest --help | grep -- --explain-hook >/dev/null
PYTHONPATH="$work/always" outcomes >"$work/with" || true
diff "$work/without" "$work/with"
passed=$(grep -c ^PASSED "$work/with")
echo "pytest $version: the same $passed of $(wc -l <"$work/with") pass with the plugin as without."
[ "$passed" -gt 200 ]
