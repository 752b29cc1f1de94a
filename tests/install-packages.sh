#!/bin/sh
# Usage: install-packages.sh COMMAND:PACKAGE...
# Installs the Debian package of each command that is missing. Never asks for a password.
wanted=""
for pair in "$@"; do
    command -v "${pair%%:*}" >/dev/null 2>&1 || wanted="$wanted ${pair#*:}"
done
[ -z "$wanted" ] && exit 0
as_root=""
[ "$(id -u)" = 0 ] || as_root="sudo -n"
if command -v apt-get >/dev/null 2>&1 && $as_root apt-get update -qq; then
    $as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y --no-install-recommends $wanted >/dev/null && exit 0
fi
echo "Could not install:$wanted. Tests that need them will be skipped." >&2
