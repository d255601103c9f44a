#!/usr/bin/env bash
# Build the sdist and the wheel; run the README's commands from the wheel and from a git URL, without and with R.
# See docs/install.md.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/outside.sh

say "building the sdist, and the wheel from it"
"$venv/bin/python" -m build --outdir "$work/dist" . >"$work/build.log" 2>&1 || { cat "$work/build.log" && exit 1; }
"$venv/bin/python" scripts/check_archives.py "$work"/dist/*.whl "$work"/dist/*.tar.gz

as_url() { "$venv/bin/python" -c 'import pathlib, sys; print(pathlib.Path(sys.argv[1]).as_uri())' "$1"; }
wheel=$(as_url "$work"/dist/*.whl)
repository=git+$(as_url "$root")@$(git rev-parse HEAD)

# One environment serves all four, as the dependencies take most of the time.
try() { # the requirement, what run.json must say of the cross-check, and options for pip
    say "installing $1"
    "$python" -m pip uninstall --quiet --quiet --yes pyrlt
    pip_install "${@:3}" "$1"
    run_example "$2"
}

"$venv/bin/python" -m venv "$work/env"
try "pyrlt @ $wheel" not-run
try "pyrlt @ $repository" not-run
# pip's cache may hold an rpy2 that was compiled against another R.
try "pyrlt[$r_extra] @ $wheel" passed --no-cache-dir
try "pyrlt[$r_extra] @ $repository" passed
say "passed"
