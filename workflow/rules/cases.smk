# The Bloch states of a model.
use rule stage as solve with:
    input:
        settings=current("settings/solve/{model}.json"),
    output:
        states="data/_models/{model}.nc",
    log:
        "logs/solve/{model}.log",
    params:
        call="stages.model.solve:solve",


# One point for each orbital (Algorithm 3, or another rule).
use rule stage as select with:
    input:
        settings=current("settings/select/{case}.json"),
        states=states_of,
    output:
        columns="data/{case}/columns.nc",
    log:
        "logs/select/{case}.log",
    params:
        call="stages.model.localize:select",


# The gauge U(k) (Algorithm 4), with spreads and H(R).
use rule stage as orthogonalize with:
    input:
        settings=current("settings/orthogonalize/{case}.json"),
        states=states_of,
        columns="data/{case}/columns.nc",
    output:
        gauge="data/{case}/gauge.nc",
    log:
        "logs/orthogonalize/{case}.log",
    params:
        call="stages.model.localize:orthogonalize",


# Non-zero fractions, moments and decay.
use rule stage as locality with:
    input:
        settings=current("settings/locality/{case}.json"),
        states=states_of,
        gauge="data/{case}/gauge.nc",
    output:
        locality="data/{case}/locality.nc",
    log:
        "logs/locality/{case}.log",
    params:
        call="stages.model.locality:measure",


# Orthonormality and gauge independence, for the claims.
use rule stage as checks with:
    input:
        settings=current("settings/checks/{case}.json"),
        states=states_of,
        gauge="data/{case}/gauge.nc",
    output:
        checks="data/{case}/checks.nc",
    log:
        "logs/checks/{case}.log",
    params:
        call="stages.model.checks:check",


# Algorithm 2 on the whole supercell, for comparison.
use rule stage as global_problem with:
    input:
        settings=current("settings/global_problem/{case}.json"),
        states=states_of,
    output:
        whole="data/{case}/global.nc",
    log:
        "logs/global_problem/{case}.log",
    params:
        call="stages.model.checks:solve_globally",
