PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BENCHMARKS ?= cost steadiness checks unsimulated trotter_model rivals scaling simulator compiling routing device mitigation weights angles tensor_networks spectra

.PHONY: demo quick test lint docs circuits figures bench lowest

demo: $(VENV)/installed
	$(BIN)/qss compile circuits/ising.toml --out out/demo
	$(BIN)/qss verify out/demo --engine aer --plot out/demo.png

quick: $(VENV)/installed-dev
	$(BIN)/pytest -q -m quick

test: $(VENV)/installed-dev
	$(BIN)/pytest -q -n 2 --dist worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Sphinx reads the repository's root, so that a link means the same on the site and in a checkout.
docs: $(VENV)/installed-docs
	rm -rf build/site
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs \
		--doctree-dir build/doctrees . build/site

circuits: $(VENV)/installed-dev
	set -e; for problem in circuits/*.toml; do $(BIN)/qss compile $$problem --out $${problem%.toml}; done

figures: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks.figure2
	$(BIN)/python -m benchmarks.hardware_example
	$(BIN)/python -m benchmarks.drawings
	$(BIN)/python -m benchmarks.thermalization
	$(BIN)/qss verify circuits/ising --plot docs/images/demo.png
	$(BIN)/qss sweep --hamiltonian 'ising:{N}' --state r --center 0 --width 1 --infidelity 0.01 \
		--over N --values 25,50,100,200,400 --plot docs/images/sweep.png
	$(BIN)/qss decompose --hamiltonian ising:8 --state r --width 0.5 --region 0,1 --out out/terms
	$(BIN)/qss dynamics out/terms --observable Z0 --time 2 --plot docs/images/dynamics.png

bench: $(VENV)/installed-bench
	set -e; for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name; done

# The tests, with every dependency held at its lower bound. Those versions use up the thread-local
# storage that PySCF needs to load, so glibc is asked for more.
lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	grep -oE '[a-z0-9-]+(\[[a-z]+\])?>=[0-9.]+' pyproject.toml | grep -v '^setuptools' \
		| sed -E 's/(\[.*\])?>=/==/' > .venv-lowest/bounds.txt
	.venv-lowest/bin/pip install --quiet -c .venv-lowest/bounds.txt -e '.[dev]'
	GLIBC_TUNABLES=glibc.rtld.optional_static_tls=16384 .venv-lowest/bin/pytest -q -n 2 --dist worksteal

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e '.[$*]'
	touch $@
