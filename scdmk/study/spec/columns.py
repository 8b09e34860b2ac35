"""The columns of a study's summary, with their units and meanings."""

NUMBERS = {
    "gap": ("hartree", "gap above the bands"),
    "condition": ("1", "largest condition number of A* A"),
    "nz_scdm": ("1", "non-zero fraction of the SCDM, at epsilon 0.01"),
    "nz_orthogonal": ("1", "non-zero fraction of the orthogonal orbitals"),
    "second_moment": ("bohr^2", "sum of the orbitals' second moments"),
    "decay_rate": ("1/bohr", "decay rate of the orbital that decays most slowly"),
    "decay_rate_error": ("1/bohr", "standard error of that rate"),
    "decay_exponent": ("1", "power of the distance in that decay"),
    "decay_exponent_error": ("1", "standard error of that power"),
    "spread": ("bohr^2", "Marzari-Vanderbilt spread"),
    "spread_scdm": ("bohr^2", "spread before any minimisation"),
    "spread_invariant": ("bohr^2", "gauge-invariant part of the spread"),
    "spread_excess": ("%", "how far the SCDM's spread lies above the minimum"),
    "home_pivots": ("1", "pivots that step 4, as printed, keeps"),
    "orbitals": ("1", "number of orbitals"),
    "mu": ("hartree", "centre of the weights"),
    "weight_sigma": ("hartree", "width of the weights"),
    "band_error_mev": ("meV", "largest error of the kept states"),
    "estimated_error_mev": ("meV", "estimate of the error of interpolated bands"),
}
TOPOLOGY = {
    "direct_gap": ("eV", "smallest direct gap"),
    "zak_phase": ("1", "Zak phase"),
    "chern": ("1", "Chern number"),
    **{f"chern_{axis}": ("1", f"Chern number across axis {axis}") for axis in (1, 2, 3)},
    "z2": ("1", "Z₂ index"),
    **{f"z2_{axis}": ("1", f"weak Z₂ index {axis}") for axis in (1, 2, 3)},
}
"""Those of a lattice model with `topology`."""
TEXTS = {
    "status": "ok, or the cause",
    "selection": "rule asked for",
    "warnings": "warnings",
    "decay_status": "ok, or why there is no decay rate",
}
KEPT = {"gauge_file": "file of the gauge", "orbitals_file": "file of the orbitals"}
OWN_COLUMNS = "own_columns"
"""The attribute that lists those files, the invariants, and the user's own quantities."""
SEED = "seed"
CHOICES = "choices"
"""The attribute of an unattended crystal's comparison that holds the settings of its runs."""

TIMED = "scaling_exponent"
"""The one measure of a claim that depends on the machine."""


RIVAL_METHODS = (
    "projectability",
    "projectability_other_window",
    "wannierberri",
    "wannierberri_other_window",
)
"""The rows that the key `rivals` adds to a material's comparison."""


AGAINST = "other programs", "scdmk itself"
AGAINST_OTHERS = (
    *("selection", "orbitals", "solver", "espresso", "default", "minimize", "pipeline", "rivals"),
    *("large_cell", "dos_postw90", "dos_wannierberri", "topology", "surface", "files"),
)
"""The benchmarks whose baseline is another program or library."""
