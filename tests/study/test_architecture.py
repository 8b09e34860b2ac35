import ast
import graphlib
import inspect

import pytest
from helpers import ROOT

from scdmk.study.run.digest import modules_used, resolve
from scdmk.study.spec.figure_kinds import KINDS
from tools.rule_graph import graph

LAYERS = [
    ("errors", "version", "compat.moved_modules", "compat.__init__"),
    ("core",),
    ("symmetry",),
    ("states",),
    ("model",),
    ("overlaps",),
    ("interpolation",),
    ("scdm.pivoting",),
    ("projections",),
    ("scdm",),
    ("optimize",),
    ("io", "compat.results"),
    ("result",),
    ("wannierize",),
    ("band_topology",),
    ("properties",),
    ("applications",),
    ("plots",),
    ("export",),
    ("api", "__init__"),
    ("study.spec",),
    ("study.run", "compat.first_folders"),
    ("study.programs",),
    ("study.stages",),
    ("study.benchmarks", "study.__main__", "study.__init__"),
    ("cli", "__main__"),
]


def imports():
    for path in (ROOT / "scdmk").rglob("*.py"):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                yield from ((module, f"{node.module}.{alias.name}") for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from ((module, alias.name) for alias in node.names)


def layer(module):
    ranks = {f"scdmk.{name}.": rank for rank, names in enumerate(LAYERS) for name in names}
    return next(rank for start, rank in ranks.items() if f"{module}.".startswith(start))


def circle_in(edges):
    """Modules that import each other, however indirectly; or None."""
    order = graphlib.TopologicalSorter()
    for module, imported in edges:
        order.add(module, imported, imported.rpartition(".")[0])
    try:
        order.prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def test_no_modules_import_each_other_even_inside_a_folder():
    edges = list(imports())
    assert circle_in(edges) is None
    assert circle_in([*edges, ("scdmk.wannierize.errors", "scdmk.wannierize.notes.notes_on")])


def test_imports_run_one_way():
    for module, imported in imports():
        if imported.startswith("scdmk."):
            assert layer(imported) <= layer(module), (module, imported)
        elif layer(module) < layer("scdmk.io"):
            assert imported.split(".")[0] not in ("matplotlib", "snakemake", "netCDF4", "h5py")
            # An option and an origin may name a file, but nothing here opens one.
            naming = ("scdmk.core.options", "scdmk.states.info")
            assert imported != "pathlib.Path" or module.startswith(naming)


def test_source_digests_see_every_import():
    for module, imported in imports():
        # No job imports the first, and the second is only there for type checkers.
        if imported.startswith("scdmk.") and not module.endswith(("__main__", "scdmk.__init__")):
            assert {imported, imported.rpartition(".")[0]} & modules_used(module), (
                module,
                imported,
            )


def test_a_solve_depends_on_neither_the_plots_nor_the_method():
    used = modules_used("scdmk.study.stages.model.solve")
    assert "scdmk.model.eigensolver" in used
    assert not any(name.startswith(("scdmk.plots", "scdmk.scdm")) for name in used)


@pytest.mark.long
def test_the_graph_in_the_docs_is_that_of_the_rules():
    assert graph() in (ROOT / "docs/contributing/architecture.md").read_text(), (
        "run: make generated"
    )


def test_each_kind_of_figure_is_declared_as_its_functions_expect():
    for kind in KINDS.values():
        arguments = inspect.signature(resolve(f"study.{kind.data}")).parameters
        uses = ["options"] if "options" in arguments else kind.uses
        assert set(arguments) - {"numbers"} == {*kind.reads, *uses}
        assert "function" in kind.needs or callable(resolve(f"plots.{kind.plot}"))
