#!/usr/bin/env bash
# Install from a wheel and from a git URL, outside the checkout and with no extras, and use both
# commands: on the sample, and on real prices if $WINDOWLIB_DATA/djia.csv is there.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
python=${1:-$checkout/.venv/bin/python}
real=
if [ -f "${WINDOWLIB_DATA:-}/djia.csv" ]; then
    real=$(cd "$WINDOWLIB_DATA" && pwd)/djia.csv
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset WINDOWLIB_DATA PYTHONPATH
export WINDOWLIB_OFFLINE=1
cd "$work"

"$python" -m venv env
env/bin/pip wheel --quiet --no-deps --wheel-dir wheels "$checkout"

listing() {
    find env/lib/python*/site-packages/windowlib -type f -not -path '*/__pycache__/*' \
        -exec cksum {} + | sort
}

run() {
    env/bin/windowlib run "$@" --out run > /dev/null
    test -s run/report.html
    grep -q '^Fixed Share,' run/metrics.csv
    rm -r run
}

# What only a rarely used package can do, and so would go unnoticed if that were not installed.
seldom_used() {
    env/bin/python - <<'PYTHON'
import index_constitution, windowlib as wl, yfinance

prices = wl.sample_prices().iloc[-30:, :3]
prices.to_parquet("prices.parquet")
prices.to_excel("prices.xlsx")
PYTHON
    run prices.parquet --windows 5,10 --solver cvxpy
    run prices.xlsx --windows 5,10
    # A second package in cvxpy's folder would overwrite the first.
    test "$(env/bin/pip freeze | grep -c '^cvxpy')" = 1
}

# With no prices, the bundled record must give the paper's Figures 6 to 9 and its Table 2.
wheel_alone() {
    seldom_used
    env/bin/windowlib reproduce 03 --out paper
    for number in 06 07 08 09; do
        test -s paper/fig"$number"_djia_*.png
    done
    cmp paper/table2_djia.csv "$checkout/figures/table2_djia.csv"
}

# try SOURCE COMMAND…: the second source reuses the dependencies of the first.
try() {
    env/bin/pip install --quiet --no-compile --constraint "$checkout/constraints.txt" "$1"
    before=$(listing)
    run --start 2021
    if [ -n "$real" ]; then
        run "$real" --risk-free BIL --benchmark '^DJI'
    fi
    "${@:2}"
    test "$before" = "$(listing)"
    env/bin/pip uninstall --quiet --yes windowlib
    echo "Works when installed from $1, on the sample${real:+ and on djia.csv}"
}

try wheels/windowlib-*.whl wheel_alone
try "git+file://$checkout" env/bin/windowlib reproduce 08_your_prices --out out
