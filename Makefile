# See docs/install.md. R_FROM=system|conda|apt forces one way of getting R.
VENV ?= .venv
R_FROM ?=
PYTEST_ARGS ?=
QUICK ?=

.PHONY: setup bytecode test slow-test demo lint docs site settings package-test lowest-test image-test

# The script keeps its own stamp, as R_FROM and the version of R count too, and make sees only dates.
setup:
	@VENV="$(VENV)" R_FROM="$(R_FROM)" bash scripts/setup.sh

# The tests start hundreds of processes. Where Python may not write byte code, each would compile pyrlt anew.
bytecode: setup
	@"$(VENV)/bin/python" -m compileall -q pyrlt

# Each test process starts an R of its own, so more than four gain little.
# A file's tests stay in one process, so that its fixtures are made once.
test: bytecode
	"$(VENV)/bin/python" -m pytest -n auto --maxprocesses 4 --dist loadfile -m "not slow" $(PYTEST_ARGS)

slow-test: bytecode
	"$(VENV)/bin/python" -m pytest -n auto --maxprocesses 4 -m slow $(PYTEST_ARGS)

demo: setup
	"$(VENV)/bin/pyrlt" example out/example
	"$(VENV)/bin/pyrlt" tables out/example --out out/demo --engine both
	"$(VENV)/bin/pyrlt" tables out/example --out out/demo-ine --engine both --preset ine
	"$(VENV)/bin/pyrlt" project out/example --out out/demo-projection --to 2035 --engine both \
		--simulations 200 --set paths.checked=2

# mypy takes over ten minutes on the stubs of NumPy 2.6, and under one on those of 2.5. The tests keep the newest.
lint: setup
	test -d "$(VENV)/stubs/numpy" || "$(VENV)/bin/python" -m pip install --quiet --target "$(VENV)/stubs" "numpy<2.6"
	"$(VENV)/bin/ruff" check .
	"$(VENV)/bin/ruff" format --check .
	MYPYPATH="$(VENV)/stubs" "$(VENV)/bin/mypy"
	"$(VENV)/bin/lint-imports" --no-cache
	"$(VENV)/lib/R/bin/Rscript" --vanilla -e 'lints <- lintr::lint_dir("r"); print(lints); quit(status = length(lints) > 0)'
	"$(VENV)/lib/R/bin/Rscript" --vanilla -e 'lints <- lintr::lint_dir("r-package"); print(lints); quit(status = length(lints) > 0)'

docs: settings
	"$(VENV)/bin/python" scripts/api_reference.py
	$(MAKE) site

# CI runs this and not `docs`, which would rewrite a stale generated page before the tests could see it.
site: setup
	"$(VENV)/bin/mkdocs" build

settings: setup
	"$(VENV)/bin/python" scripts/settings_reference.py

package-test: setup
	VENV="$(VENV)" bash scripts/package-test.sh

lowest-test: setup
	VENV="$(VENV)" QUICK="$(QUICK)" PYTEST_ARGS="$(PYTEST_ARGS)" bash scripts/lowest-test.sh

image-test:
	bash scripts/image-test.sh
