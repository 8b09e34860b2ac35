# Bloch states. A model is named by a digest of its settings, so cases share it.
use rule stage as solve with:
    input:
        jobs.inputs("solve"),
    output:
        states=layout.STATES,
    log:
        "logs/solve/{name}.log",


# One point for each orbital (Algorithm 3, or another rule).
use rule stage as select with:
    input:
        jobs.inputs("select"),
    output:
        columns=layout.COLUMNS,
    log:
        "logs/select/{name}.log",


# The gauge U(k) (Algorithm 4), with spreads and H(R).
use rule stage as orthogonalize with:
    input:
        jobs.inputs("orthogonalize"),
    output:
        gauge=layout.GAUGE,
    log:
        "logs/orthogonalize/{name}.log",


# Non-zero fractions, moments and decay.
use rule stage as locality with:
    input:
        jobs.inputs("locality"),
    output:
        locality=layout.LOCALITY,
    log:
        "logs/locality/{name}.log",


# Orthonormality and gauge independence, for the claims.
use rule stage as checks with:
    input:
        jobs.inputs("checks"),
    output:
        checks=layout.CHECKS,
    log:
        "logs/checks/{name}.log",


# Algorithm 2 on the whole supercell, for comparison.
use rule stage as global_problem with:
    input:
        jobs.inputs("global_problem"),
    output:
        locality=layout.GLOBAL,
    log:
        "logs/global_problem/{name}.log",
