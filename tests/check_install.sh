#!/usr/bin/env bash
# Install from a wheel and from a git URL, outside the checkout, and run both commands.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset WINDOWLIB_DATA
cd "$work"

"$checkout/.venv/bin/pip" wheel --quiet --no-deps --wheel-dir wheels "$checkout"
"$checkout/.venv/bin/python" -m venv env

listing() {
    find env/lib/python*/site-packages/windowlib -type f -not -path '*/__pycache__/*' \
        -exec cksum {} + | sort
}

# try SOURCE NOTEBOOK…: the second source reuses the dependencies of the first.
try() {
    env/bin/pip install --quiet --no-compile --constraint "$checkout/constraints.txt" "$1"
    before=$(listing)
    env/bin/windowlib run --start 2021 --out run > /dev/null
    env/bin/windowlib reproduce "${@:2}" --out out
    test -s run/report.html
    test -s run/metrics.csv
    test -s out/sample/table2_djia.csv
    test "$before" = "$(listing)"
    env/bin/pip uninstall --quiet --yes windowlib
    rm -r run out
    echo "Works when installed from $1"
}

try wheels/windowlib-*.whl
try "git+file://$checkout" 03_djia
