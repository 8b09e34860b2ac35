# make            reproduce the paper, into results/paper
# make setup      install the tools for development too
# make test       the tests that need no other program
# make compare    run STUDY, and compare it with results/reference/STUDY
# make reference  run STUDY, and rewrite results/reference/STUDY from it
PYTHON ?= python3
STUDY ?= paper
OUT ?= results/$(STUDY)
BIN := .venv/bin
READY := .venv/ready
TOOLS := .venv/tools
# Compiling every module of every package would take longer than the paper does.
INSTALL := $(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable

.PHONY: study setup test test-programs lint compare reference generated

study: $(READY)
	$(BIN)/scdmk run "$(STUDY)" --out "$(OUT)"

setup: $(TOOLS)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

$(TOOLS): $(READY)
	$(INSTALL) '.[dev,slurm]'
	touch $@

test: $(TOOLS)
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal

# Needs Quantum ESPRESSO, Wannier90 and PySCF, and fails without them.
test-programs: $(TOOLS)
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile -m programs

lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

compare reference: $(READY)
	$(BIN)/scdmk run "$(STUDY)" --out "$(OUT)" -- $@

generated: $(READY)
	$(BIN)/python -m scdmk.study.spec.key_reference > config/README.md
	$(BIN)/python -m scdmk.study.run.rule_graph docs/architecture.md
