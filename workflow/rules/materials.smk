# The density, by pw.x.
use rule stage as scf with:
    input:
        jobs.inputs("scf"),
    output:
        folder=directory(layout.SCF),
    log:
        "logs/scf/{name}.log",


# The states on the whole mesh, by pw.x.
use rule stage as nscf with:
    input:
        jobs.inputs("nscf"),
    output:
        folder=directory(layout.NSCF),
    log:
        "logs/nscf/{name}.log",


# The energies along the standard path, by pw.x.
use rule stage as band_path with:
    input:
        jobs.inputs("band_path"),
    output:
        folder=directory(layout.BAND_PATH),
    log:
        "logs/band_path/{name}.log",


# Quantum ESPRESSO's SCDM and overlaps, and Wannier90's minimum.
use rule stage as wannier90 with:
    input:
        jobs.inputs("wannier90"),
    output:
        folder=directory(layout.WANNIER90),
    log:
        "logs/wannier90/{name}.log",


# Each of our rules beside them.
use rule stage as comparison with:
    input:
        jobs.inputs("comparison"),
    output:
        comparison=layout.COMPARISON,
    log:
        "logs/comparison/{name}.log",
