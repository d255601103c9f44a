# shellcheck shell=bash
# Sourced by the tests that install pyrlt as a user would: in a new environment, outside the checkout, with $VENV's R.

root=$PWD
venv=$(cd "${VENV:-.venv}" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
python=$work/env/bin/python
unset PYTHONPATH

R_HOME=$(cd -P "$venv/lib/R" && pwd)
export R_HOME
# shellcheck disable=SC2034
r_extra=$("$R_HOME/bin/Rscript" --vanilla -e 'cat(if (getRversion() >= "4.5") "r" else "r-legacy")')

say() { printf '%s: %s\n' "$(basename "$0" .sh)" "$*" >&2; }

# Building rpy2 takes the compilers that came with R.
pip_install() { PATH=${R_HOME%/*/*}/bin:$PATH "$python" -m pip install --quiet --no-compile "$@"; }

run_example() { # what run.json must say of the cross-check
    (cd "$(mktemp -d "$work/run.XXXXXX")" && "$python" -P "$root/scripts/run_example.py" "$root/README.md" "$1")
}
