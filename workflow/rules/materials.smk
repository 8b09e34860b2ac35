# The density, by pw.x.
use rule stage as scf with:
    input:
        settings=current("settings/scf/{run}.json"),
    output:
        folder=directory("dft/scf/{run}"),
    log:
        "logs/scf/{run}.log",
    params:
        call="programs.espresso:scf",


# The states on the mesh, by pw.x.
use rule stage as nscf with:
    input:
        settings=current("settings/nscf/{run}.json"),
        density=planned("nscf", "density"),
    output:
        folder=directory("dft/nscf/{run}"),
    log:
        "logs/nscf/{run}.log",
    params:
        call="programs.espresso:nscf",


# The energies along the standard path, by pw.x.
use rule stage as band_path with:
    input:
        settings=current("settings/band_path/{run}.json"),
        density=planned("band_path", "density"),
    output:
        folder=directory("dft/path/{run}"),
    log:
        "logs/band_path/{run}.log",
    params:
        call="programs.espresso:band_path",


# Quantum ESPRESSO's SCDM and overlaps, and Wannier90's minimum.
use rule stage as wannier90 with:
    input:
        settings=current("settings/wannier90/{material}.json"),
        mesh_run=planned("wannier90", "mesh_run"),
    output:
        folder=directory("dft/wannier90/{material}"),
    log:
        "logs/wannier90/{material}.log",
    params:
        call="programs.wannier90:run",


# Wannier90 as an expert runs it: from atomic projections, with a frozen window.
use rule stage as projected with:
    input:
        settings=current("settings/projected/{material}.json"),
        mesh_run=planned("projected", "mesh_run"),
    output:
        folder=directory("dft/projected/{material}"),
    log:
        "logs/projected/{material}.log",
    params:
        call="programs.projected:run",


# Projectability disentanglement and WannierBerri, each with three frozen windows.
use rule stage as rivals with:
    input:
        settings=current("settings/rivals/{material}.json"),
        mesh_run=planned("rivals", "mesh_run"),
    output:
        folder=directory("dft/rivals/{material}"),
    log:
        "logs/rivals/{material}.log",
    params:
        call="programs.rivals:run",


# What `scdmk localize` gives; and, if the material is compared, each of our rules beside theirs.
use rule stage as comparison with:
    input:
        settings=current("settings/comparison/{material}.json"),
        mesh_run=planned("comparison", "mesh_run"),
        path_run=planned("comparison", "path_run"),
        theirs=if_planned("wannier90"),
        projected=if_planned("projected"),
        rivals=if_planned("rivals"),
    output:
        comparison="data/{material}/comparison.nc",
    log:
        "logs/comparison/{material}.log",
    params:
        call="stages.materials.comparison:compare",


# The result of `scdmk localize`, for the figures that need it.
use rule stage as localization with:
    input:
        settings=current("settings/localization/{material}.json"),
        mesh_run=planned("localization", "mesh_run"),
    output:
        result="data/{material}/result.nc",
    log:
        "logs/localization/{material}.log",
    params:
        call="stages.materials.comparison:localize",


# A structure whose settings are left to us: its runs, its check and its further attempts.
# It is one job, since each attempt depends on how the last one ended.
use rule stage as crystal with:
    input:
        settings=current("settings/crystal/{crystal}.json"),
    output:
        folder=directory("dft/crystals/{crystal}"),
        comparison="data/{crystal}/comparison.nc",
        result="data/{crystal}/result.nc",
    log:
        "logs/crystal/{crystal}.log",
    params:
        call="stages.materials.unattended:run",


# The same, with a model for each spin.
use rule stage as magnet with:
    input:
        settings=current("settings/magnet/{magnet}.json"),
    output:
        folder=directory("dft/crystals/{magnet}"),
        comparison="data/{magnet}/comparison.nc",
        result="data/{magnet}/result_up.nc",
        result_down="data/{magnet}/result_down.nc",
    log:
        "logs/magnet/{magnet}.log",
    params:
        call="stages.materials.unattended:run",


# One dataset whose dimensions are the swept keys.
use rule stage as material_sweep with:
    input:
        settings=current("settings/material_sweep/{swept}.json"),
        comparisons=lambda wildcards: expand(
            "data/{material}/comparison.nc", material=loaded.samples_of(wildcards.swept)
        ),
    output:
        sweep="data/{swept}/sweep.nc",
    log:
        "logs/material_sweep/{swept}.log",
    params:
        call="stages.report.collect:collect_materials",
