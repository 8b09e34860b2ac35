# The Berry phase by pw.x, to compare with.
use rule stage as lberry with:
    input:
        settings=current("settings/lberry/{run}.json"),
        density=planned("lberry", "density"),
    output:
        folder=directory("dft/lberry/{run}"),
    log:
        "logs/lberry/{run}.log",
    params:
        call="programs.espresso:lberry",


# The polarization of each point of a case or a material, on one branch.
use rule stage as polarization_path with:
    input:
        settings=current("settings/polarization_path/{applied}.json"),
        sources=planned("polarization_path", "sources"),
        strings=planned("polarization_path", "strings"),
    output:
        path="data/{applied}/polarization.nc",
    log:
        "logs/polarization_path/{applied}.log",
    params:
        call="stages.applications.polarization:follow",


# The exchange energy of each point.
use rule stage as exchange_energies with:
    input:
        settings=current("settings/exchange_energies/{applied}.json"),
        sources=planned("exchange_energies", "sources"),
    output:
        energies="data/{applied}/exchange.nc",
    log:
        "logs/exchange_energies/{applied}.log",
    params:
        call="stages.applications.exchange:energies",


# One row for each point of each path.
use rule stage as polarization with:
    input:
        settings=current("settings/polarization.json"),
        paths=expand("data/{applied}/polarization.nc", applied=list(loaded.study.polarization)),
    output:
        csv=report(
            "tables/polarization.csv", caption="../report/polarization.rst", category="Tables"
        ),
        markdown="tables/polarization.md",
    log:
        "logs/polarization.log",
    params:
        call="stages.applications.polarization:table",


# One row for each exchange energy.
use rule stage as exchange with:
    input:
        settings=current("settings/exchange.json"),
        energies=expand("data/{applied}/exchange.nc", applied=list(loaded.study.exchange)),
    output:
        csv=report("tables/exchange.csv", caption="../report/exchange.rst", category="Tables"),
        markdown="tables/exchange.md",
    log:
        "logs/exchange.log",
    params:
        call="stages.applications.exchange:table",
