#!/bin/sh
# Installs the missing system packages of the named groups, `servers` and `tests`, with apt.
set -eu

missing=""
need() { command -v "$1" >/dev/null 2>&1 || missing="$missing $2"; }

for group in "$@"; do
    case "$group" in
    servers)
        need javac default-jdk-headless
        need mvn maven
        need redis-server redis-server
        ls /usr/lib/postgresql/*/bin/initdb >/dev/null 2>&1 || need initdb postgresql
        ;;
    tests)
        need prometheus prometheus
        need chromium chromium
        need docker-compose docker-compose
        need pdftotext poppler-utils
        need openssl openssl
        need git git
        ;;
    esac
done
[ -n "$missing" ] || exit 0

if ! command -v apt-get >/dev/null 2>&1; then
    echo "Please install these, or your system's equivalents:$missing" >&2
    exit 1
fi
echo "Installing$missing" >&2
[ "$(id -u)" = 0 ] && as_root="" || as_root="sudo"
$as_root apt-get update -qq
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $missing >/dev/null
