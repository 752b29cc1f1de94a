#!/bin/sh
# Usage: install-packages.sh COMMAND PACKAGE...
# Installs Debian packages unless COMMAND is there already. Never asks for a password.
command -v "$1" >/dev/null 2>&1 && exit 0
shift
as_root=""
[ "$(id -u)" = 0 ] || as_root="sudo -n"
if command -v apt-get >/dev/null 2>&1 && $as_root apt-get update -qq; then
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y "$@" >/dev/null && exit 0
fi
echo "Could not install: $*. Tests that need them will be skipped." >&2
