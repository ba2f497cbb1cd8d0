#!/usr/bin/env bash
# Runs a slice of Django's own tests: on stock Django, with the adapter imported, and with every model
# tracked. Then it compares each test's outcome and its count of queries.
set -euo pipefail
python=$1
here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

version=$("$python" -m django --version)
"$python" -m pip download -q --no-deps --no-binary django -d "$work" "django==$version"
tar -xf "$work"/[dD]jango-*.tar.gz -C "$work" --strip-components 1 --wildcards '*/tests'
slice=(
    basic save_delete_hooks force_insert_update update_only_fields signals get_or_create
    delete delete_regress model_inheritance model_inheritance_regress proxy_models
    bulk_create update queries.test_bulk_update defer defer_regress fixtures fixtures_regress
    transactions transaction_hooks many_to_one many_to_one_null generic_relations multiple_database
    composite_pk
)
for mode in stock imported tracked; do
    MODE=$mode OUTCOMES="$work/$mode.json" PYTHONPATH="$here" "$python" "$work/tests/runtests.py" \
        --settings recording --parallel 1 "${slice[@]}" >"$work/$mode.log" 2>&1 ||
        [ -f "$work/$mode.json" ] || { cat "$work/$mode.log"; exit 1; }
done
"$python" "$here/compare.py" "$work"
