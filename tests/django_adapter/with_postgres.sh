#!/usr/bin/env bash
# Runs a command beside a throwaway PostgreSQL, which listens only on a socket in its own folder.
set -euo pipefail

find_binaries() { find /usr/lib/postgresql -name initdb -printf '%h\n' 2>/dev/null | sort -V | tail -1; }

binaries=$(find_binaries || true)
if [ -z "$binaries" ]; then
    echo "PostgreSQL is missing. Install it with: apt-get install postgresql" >&2
    exit 1
fi
folder=$(mktemp -d)
as_owner=()
if [ "$(id -u)" = 0 ]; then # the server refuses to run as root
    chown postgres "$folder"
    as_owner=(runuser -u postgres --)
fi
run() { (cd "$folder" && "${as_owner[@]}" "$binaries/$1" "${@:2}" >/dev/null); }
trap 'run pg_ctl stop -D data -m immediate || true; rm -rf "$folder"' EXIT

run initdb -D data -U postgres -A trust -E UTF8 --no-sync
run pg_ctl start -w -D data -l log -o "-k $folder -c listen_addresses= -c fsync=off"
for name in default archive; do
    run createdb -h "$folder" -U postgres "$name"
done
MCOMBO_TEST_POSTGRES=$folder "$@"
