#!/usr/bin/env bash
# For each supported pluggy, run our tests, and run pluggy's own against our manager.
set -euo pipefail
python=$1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cat >"$work/our_manager.py" <<'END'
import mcombo_pluggy, pluggy
pluggy.PluginManager = mcombo_pluggy.CombinedPluginManager
mcombo_pluggy._private.CALLS_BEFORE_COMPILING = 0  # or most tests would never reach our code
END
for version in 1.6.0 1.7.0; do
    "$python" -m pip install -q --no-deps --target "$work/$version" "pluggy==$version"
    "$python" -m pip download -q --no-deps --no-binary pluggy -d "$work" "pluggy==$version"
    tar -xf "$work/pluggy-$version.tar.gz" -C "$work"
    PYTHONPATH="$work/$version" "$python" -m pytest -q tests/pluggy_adapter
    (cd "$work/pluggy-$version" &&
        PYTHONPATH="$work/$version:$work" "$python" -m pytest -q -p our_manager testing)
done
