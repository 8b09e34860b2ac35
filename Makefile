# make            reproduce the paper, into results/paper
# make test       the tests that need no other program
# make compare    run STUDY, and compare it with results/reference/STUDY
# make reference  run STUDY, and rewrite results/reference/STUDY from it
PYTHON ?= python3
STUDY ?= paper
OUT ?= results/$(STUDY)
BIN := .venv/bin
READY := .venv/ready

.PHONY: study setup test test-programs lint compare reference generated

study: $(READY)
	$(BIN)/scdmk run "$(STUDY)" --out "$(OUT)"

setup: $(READY)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev,slurm]'
	touch $@

test: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal

# Needs Quantum ESPRESSO, Wannier90 and PySCF, and fails without them.
test-programs: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile -m programs

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

compare reference: $(READY)
	$(BIN)/scdmk run "$(STUDY)" --out "$(OUT)" -- $@

generated: $(READY)
	$(BIN)/python -m scdmk.study.spec.key_reference > config/README.md
