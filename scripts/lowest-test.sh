#!/usr/bin/env bash
# Run the example, and unless QUICK is set the tests that need no R, on the oldest Python and libraries that
# pyproject.toml allows. See docs/install.md.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/outside.sh

oldest=${OLDEST_PYTHON:-python3.11}
"$oldest" -c 'import sys; sys.exit(sys.version_info[:2] != (3, 11))' ||
    { say "needs Python 3.11, as python3.11 on PATH or named in OLDEST_PYTHON." && exit 1; }

"$oldest" -m venv "$work/env"
"$python" scripts/lowest_versions.py >"$work/pins.txt"
[[ $r_extra == r ]] || sed -i.bak '/^rpy2==/d' "$work/pins.txt" # r-legacy has a pin of its own
say "installing $(xargs <"$work/pins.txt")"

[[ ${QUICK:-} ]] && extras=dask || extras=dev
# Built with no isolation, so that the build backend is the oldest too.
pip_install --constraint "$work/pins.txt" hatchling
"$python" -m pip wheel --quiet --no-deps --no-build-isolation --wheel-dir "$work/dist" .
wheel=$(echo "$work"/dist/*.whl)
pip_install --constraint "$work/pins.txt" "${wheel}[$extras]"
# pip's cache may hold an rpy2 that was compiled against another R.
pip_install --constraint "$work/pins.txt" --no-cache-dir "${wheel}[$r_extra]"

run_example passed
# shellcheck disable=SC2086
[[ ${QUICK:-} ]] || "$python" -m pytest -m "not r" -n auto --maxprocesses 4 ${PYTEST_ARGS:-}
say "passed"
