# make            reproduce the paper, into results/paper; it ends with article.pdf
# make setup      install the tools for development too
# make test       the quick tests that need no other program
# make docs       build the manual as a site, into build/site
# make compare    run STUDY, and compare it with results/reference/STUDY
# make reference  run STUDY, and rewrite results/reference/STUDY from it
PYTHON ?= python3
STUDY ?= paper
OUT ?= results/$(STUDY)
BIN := .venv/bin
READY := .venv/ready
TOOLS := .venv/tools
# pip compiles on one core, and the packages' tests too, which takes longer than the paper does.
INSTALL := $(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable
COMPILE := $(BIN)/python -W ignore -m compileall -qq -j 0 -x '/(tests?|pip|setuptools|networkx)/' .venv scdmk

.PHONY: study setup test test-long test-programs test-newest test-slow rivals sssp lint compare reference generated docs pictures drawn against-earlier newest

study: $(READY)
	$(BIN)/scdmk run "$(STUDY)" --out "$(OUT)"

setup: $(TOOLS)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	-$(COMPILE)
	touch $@

$(TOOLS): $(READY)
	$(INSTALL) '.[dev,docs,slurm]'
	-$(COMPILE)
	touch $@

test: $(TOOLS)
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal

test-long: $(TOOLS)
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal -m long

# Needs Quantum ESPRESSO, Wannier90, ABINIT, and the packages that .ci/run installs.
test-programs: $(TOOLS)
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile -m programs

# The same programs in their newest versions, which micromamba takes from conda-forge. Each has
# an environment of its own, since Quantum ESPRESSO's brings an older wannier90.x.
NEWEST ?= .venv/newest
CONDA := micromamba create --yes --quiet --override-channels --channel conda-forge --prefix

$(NEWEST)/ready:
	$(CONDA) "$(abspath $(NEWEST))/wannier90" wannier90=4
	$(CONDA) "$(abspath $(NEWEST))/qe" qe=7.5
	$(CONDA) "$(abspath $(NEWEST))/abinit" abinit=10
	mkdir -p "$(NEWEST)/bin"
	cd "$(NEWEST)/bin" && ln -sf ../wannier90/bin/wannier90.x ../abinit/bin/abinit \
	  ../qe/bin/pw.x ../qe/bin/pw2wannier90.x ../qe/bin/open_grid.x ../qe/bin/ph.x \
	  ../qe/bin/epw.x ../qe/bin/kcw.x ../qe/bin/ld1.x .
	touch $@

# PythTB 2 needs a newer Python than ours may be.
$(NEWEST)/bin/python-pythtb: $(NEWEST)/ready
	$(CONDA) "$(abspath $(NEWEST))/pythtb" python=3.12 pip
	"$(NEWEST)/pythtb/bin/pip" install --quiet --no-compile 'pythtb>=2,<3' ase h5py netcdf4 scipy \
	  spglib threadpoolctl xarray
	printf '#!/bin/sh\nPYTHONPATH="%s" exec "%s" "$$@"\n' \
	  "$(CURDIR)" "$(abspath $(NEWEST))/pythtb/bin/python" > $@
	chmod +x $@

newest: $(NEWEST)/ready $(NEWEST)/bin/python-pythtb

test-newest: $(TOOLS) newest
	PATH="$(abspath $(NEWEST))/bin:$$PATH" OMP_NUM_THREADS=1 FI_PROVIDER=tcp \
	  $(BIN)/pytest -q -n 2 --dist worksteal -m "every_version or newest"

# WannierBerri's own wannierisation needs a newer Python than ours may be, and GPAW.
$(NEWEST)/wannierberri/ready: $(NEWEST)/ready
	$(CONDA) "$(abspath $(NEWEST))/wannierberri" python=3.13 gpaw numba pyfftw h5py pip
	"$(NEWEST)/wannierberri/bin/pip" install --quiet 'wannierberri[symmetry]==26.11' irrep==3.4.1 fortio
	ln -sf ../wannierberri/bin/python "$(NEWEST)/bin/python-wannierberri"
	touch $@

# The commit of version 0.3.0.
EARLIER ?= a663276

against-earlier: $(READY)
	rm -rf "$(NEWEST)/earlier"
	mkdir -p "$(NEWEST)/earlier" "$(NEWEST)/bin"
	git archive "$(EARLIER)" scdmk | tar -x -C "$(NEWEST)/earlier"
	printf '#!/bin/sh\nPYTHONPATH="%s" exec "%s" -m scdmk "$$@"\n' \
	  "$(abspath $(NEWEST))/earlier" "$(abspath $(BIN))/python" > "$(NEWEST)/bin/scdmk-earlier"
	chmod +x "$(NEWEST)/bin/scdmk-earlier"
	$(BIN)/scdmk run tools/against_earlier.yaml

rivals: $(NEWEST)/wannierberri/ready
	@echo 'Before you run survey or benchmarks: export PATH="$(abspath $(NEWEST))/bin:$$PATH"'

# The pseudopotentials of the study `models`, where scdmk looks for them.
sssp: $(READY)
	$(CONDA) "$(abspath $(NEWEST))/sssp" sssp
	mkdir -p .venv/share
	ln -sfn "$(abspath $(NEWEST))/sssp/share/sssp" .venv/share/sssp

# The hand-offs to TRIQS and TB2J, for which CI has no time.
$(NEWEST)/triqs/ready:
	$(CONDA) "$(abspath $(NEWEST))/triqs" triqs=3.3 pip
	"$(NEWEST)/triqs/bin/pip" install --quiet --no-deps triqs-dftkit==4.0.1
	touch $@

test-slow: $(TOOLS) $(NEWEST)/triqs/ready
	$(BIN)/pip install --quiet --constraint constraints.txt TB2J
	TRIQS_PYTHON="$(abspath $(NEWEST))/triqs/bin/python" OMP_NUM_THREADS=1 \
	  $(BIN)/pytest -q -n 2 -rP --show-capture=stdout -m slow

lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

compare reference: $(READY)
	$(BIN)/scdmk run "$(STUDY)" --out "$(OUT)" -- $@

generated: $(READY)
	$(BIN)/python -m tools.generate
	$(BIN)/python tools/rule_graph.py docs/contributing/architecture.md
	$(BIN)/python tools/program_table.py docs/guides/programs.md

# A broken link, or a page that docs/README.md does not list, is an error.
docs: $(TOOLS)
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --nitpicky --conf-dir docs . build/site
	echo '<meta http-equiv="refresh" content="0; url=docs/README.html">' > build/site/index.html

pictures: $(READY)
	$(BIN)/python tools/examples.py docs/start/first-*.md docs/tutorials/*.md

drawn: sssp
	$(BIN)/pip download --quiet --no-deps --dest results/drawn-structures pymatgen==2026.10.24
	$(BIN)/python tools/draw_crystals.py results/drawn-structures/*.whl results/drawn-structures
	$(BIN)/scdmk run tools/drawn.yaml
