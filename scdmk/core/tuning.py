"""The choices that were made by their results, with the crystals that they were chosen on.

They are the same for every crystal. Energies are in hartree. docs/explanation/refinement.md
explains most of them.
"""

import math
from typing import NamedTuple

from scdmk.core.units import ANGSTROM_PER_BOHR, EV_PER_HARTREE

# The refinement. Chosen on Na, Mg, Al, Pb, Si, graphene, MgB₂ and NiAl.
PENALTY_WEIGHT = 0.8  # λ, of the long hoppings against the spread
FIRST_ORDER = 0.8  # a, the share of the shift of the energies in the penalty
PENALTY_POWER = 5  # p, of a hopping's length
PENALTY_FLOOR = 0.002  # δ, so that states outside the window count a little
PENALTY_EDGE = 2 / EV_PER_HARTREE  # the width of the window's Fermi functions there
CENTRING_STEPS = 50  # after which the lengths of the hoppings are found afresh
FROZEN_MARGIN = 0.8 / EV_PER_HARTREE  # frozen beyond the window, so that its end is smooth
BROAD_SIGMA = 8 / EV_PER_HARTREE  # of the erfc weights of the start
BELL_WIDTHS = 3, 6, 12  # eV; σ of the Gaussians that a start tries

# Its convergence. Chosen on Na, Mg, Al, Si, Fe, W, TiC, SiC, MgO and diamond.
PATIENCE = 10  # steps, over which progress is measured
SETTLED = 0.04  # a fall of the function, which is about 2 % of the error


class Pace(NamedTuple):
    spread_steps: int
    """In which the spread alone is lowered."""
    negligible_gain: float
    """Of the error, in `PATIENCE` steps."""
    tilt_share: float = 1
    """Of the step that the spread alone would allow the subspace."""
    penalty_share: float = 1
    """Of the penalty's mean stiffness against rotations, which a few stiff ones dominate."""


CAREFUL = Pace(15, 0.01e-3 / EV_PER_HARTREE)

# Chosen on Ti, La, Pt, NiAl, Ni₃Al, CoSi₂, TiC, TiN, TiS₂, ZnS, SrVO₃ and BaTiO₃. At this pace a
# crystal with only s and p orbitals ends in a worse minimum, and so did NiAl on a coarse mesh.
BRISK = Pace(6, 0.06e-3 / EV_PER_HARTREE, tilt_share=0.3, penalty_share=0.1)
LEAST_BRISK = 12  # orbitals, with a d or f shell among them; fewer take only seconds
BRISK_SPACING = 0.225 * ANGSTROM_PER_BOHR  # of the k-points, at most; it was chosen at 0.2/Å

# Orbitals for the states above the window. The reach was chosen on Al and Pb; the rule came after
# we had seen the Al slab, the Bi bilayer and black phosphorus.
REACH_OF_METALS = 4 / EV_PER_HARTREE  # above the window
CRAMPED = 0.9  # the share of the bands that is frozen, from which no shells are sought
MOST_GROWTH = 1.5  # of the number of orbitals, for the states up to there
MOST_WITH_ROOM = 0.6  # orbitals for each band

# For the rest no list of crystals was kept. Any of the survey's may have had a part in them.

# How many orbitals, and which
MOST_ORBITALS = 0.8  # for each band, so that the subspace has room to move
MOST_IN_WHOLE_SHELLS = 0.9  # likewise, since shells and sites come in steps
SEMICORE_DEPTH = 4 / EV_PER_HARTREE  # semicore bands lie further below the reference energy
SPANNED = 0.05  # the least weight of the orbitals on any mixture of frozen states
TOLERATED = 0.25  # of the k-points, at which the bands may lack some mixture of orbitals
UNFROZEN_WORTH = 0.1  # of the other low states, beside a frozen one
POLARIZING_WORTH = 0.2  # of a shell that does not bond, beside one that does
SOFTNESS = 4 / EV_PER_HARTREE  # of the window's edges, when shells are ranked
GAUSSIAN_WIDTHS = 0.7, 0.6, 0.33, 0.22  # for s, p, d and f, over the atom's radius
SEMICORE_WIDTH = 0.28  # likewise
WIDTH_BETWEEN_ATOMS = 1.3  # bohr
CLEAR_OF_ATOMS = 1.0  # bohr, from a site between the atoms to the nearest one
LIGANDS = 1.25  # they lie within this times the nearest distance
ANISOTROPIC = 0.15  # the ligands' second moments sum to 1; this difference picks an axis

# Named orbitals, by a state's weight on them
OWN = 0.5  # with more, a state is the model's own
PARTNER = 0.7  # a bonding partner may have this much at some k, and still be foreign
MIXED = 0.15, 0.85  # between these, a state is neither own nor foreign

# Named orbitals in covalent bands. Chosen on CaCuO₂, LaNiO₂, La₂CuO₄, LaNiO₃, SrVO₃, MoS₂,
# carbon in h-BN, GaAs and MnTe.
NEAR_SIGMA = 3 / EV_PER_HARTREE  # of the Gaussian that leaves the bands near the Fermi level
COVALENT = 0.15  # Σ p (1 − p) for each orbital, from which that Gaussian is tried
SHARPER = 0.7  # it must lower that sum to this share
ALIKE = 0.5  # the weight of the states that it takes in, over that of those that it gives up
TRACE = 0.1  # the least projectability of a partner that a window can pick
AT_THE_LEVEL = 0.5 / EV_PER_HARTREE  # states so near the Fermi level or the gap must be held
FEW_UNHELD = 0.1  # the share of a model's states, further away, that its window may give up
FAR_FROM_ATOM = 0.55  # an orbital's centre, over the distance to the nearest other atom
LEAST_CHARACTER = 0.2  # its squared overlap with the orbital that was named
TORN = 0.2  # a singular value of M, below which a model's bands jump
ORBITALS_REACH = 10 / EV_PER_HARTREE  # above the Fermi level; bands up to there would hold them

# The rule `auto`
LARGE_CELL = 64  # from so many orbitals on, it and a refinement take the rule `sampled`
FAIR_CONDITION = 8  # below it, spinors need no other spin axis
OTHER_AXIS_GAIN = 0.9  # another spin axis must lower the spread to this share
SUSPECT_TURN = math.pi / 3  # of the gauge between k-points, from which mixtures are tried

# When to doubt a result
SMALL_GAP = 0.25 / EV_PER_HARTREE  # on the mesh; a smaller one may close between its points
TRUSTED_ERROR = 0.05 / EV_PER_HARTREE  # of a trial that is to show that
POOR_CONDITION = 1e3  # from which orbitals may have long tails
ASYMMETRIC = 0.025 / EV_PER_HARTREE  # between equivalent k-points
LARGE_ERROR = 25  # meV, of the bands; from there on every answer warns of it
UNSURE_SHARE = 0.1  # the error of a mass or a pocket, over its size, that gets a warning
OFF_SITE = 0.1  # bohr, of a shell's centre from where the symmetry of its site puts it

# The errors of masses, band edges and pockets. Chosen on Si, GaAs, MoS₂, the Bi bilayer and a
# carbon chain.
ROUGHER_CUTS = 0.9, 0.75  # of the longest hopping that the mesh resolves
ISOLATED_CUT = 0.5  # one more, as a small gap leaves an isolated group long hoppings; on a chain
