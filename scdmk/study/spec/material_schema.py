"""The sections of a study file that concern real materials, and the programs that run them."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from scdmk.study.spec import values
from scdmk.study.spec.options import MATERIAL_OPTIONS
from scdmk.study.spec.parameters import Word as ParameterName
from scdmk.study.spec.values import (
    AnyCase,
    Cell,
    Count,
    Number,
    OrbitalNames,
    Positive,
    Range,
    Section,
    Setting,
    Text,
)

Mesh = Annotated[list[int], values.fixed_axes(3, values.count)]
Triple = Annotated[list[float], values.fixed_axes(3, values.number)]


def _word(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][\w.()+,-]*", text, re.ASCII):
        raise ValueError("pw.x needs one word here, without a folder; remove blanks and signs")
    return text


Word = Annotated[Text, AfterValidator(_word)]


class Atom(Section):
    """An atom of a material."""

    symbol: Word = Field(description="A key of `pseudopotentials`.")
    position: Triple = Field(description="Fractional.")


class _Run(Section):
    save: Text | None = Field(
        default=None,
        description="A .save folder, relative to the study file. It replaces the keys down to "
        "`path_points`, and gives no band errors.",
    )
    structure: Text | None = Field(
        default=None,
        description="A CIF, POSCAR or other file that ASE reads, for `cell` and `atoms`; or a "
        "pattern such as `cifs/*.cif`. With it, scdmk chooses the settings that you leave out.",
    )
    scale: Positive = Field(default=1, description="A factor on the lattice vectors.")
    cell: Cell | None = Field(default=None, description="3 side lengths, or one row per vector.")
    atoms: list[Atom] = Field(default=[], description="A list of atoms.")
    repeat: Mesh | None = Field(
        default=None, description="Copies of that cell, which make a supercell."
    )
    displace: Positive | None = Field(
        default=None, description="Moves every atom by seeded, normal steps of this width; Å."
    )
    pseudopotentials: dict[Word, Word] = Field(
        default={},
        description=(
            "A file name for each symbol. NAME.ld1 is an input of `ld1.x` that writes NAME.UPF."
        ),
    )
    system: dict[Word, Setting] = Field(
        default={}, description="Entries of the namelist &system, such as `ecutwfc`, in its units."
    )
    scf_mesh: Mesh | None = Field(
        default=None, description="Of the self-consistent run; else `kmesh`."
    )
    kmesh: Mesh | None = Field(default=None, description="Of the states to localize.")
    kspacing: Positive | None = Field(
        default=None,
        description="For `kmesh`: its largest step, in 1/Å with the 2π. An axis across more than "
        "6 Å of vacuum gets one point.",
    )
    shift: Triple = Field(default=[0.0] * 3, description="Of that mesh, in its own steps.")
    nbnd: Count | None = Field(default=None, description="How many bands to compute.")
    path_points: Count = Field(default=100, ge=10, description="k-points on the band path.")
    spin: Annotated[Literal["up", "down"] | None, AnyCase] = Field(
        default=None, description="The spin channel."
    )
    match_spins: bool = Field(
        default=False,
        description="Give that spin the orbitals and the window that it has when `scdmk localize` "
        "takes both. A sweep over `spin` then gives the pair.",
    )
    primitive: bool | None = Field(
        default=None,
        description="Reduce `structure` to its primitive cell. That is the default for a pattern, "
        "and where any setting is chosen.",
    )
    magnetic: bool | None = Field(
        default=None,
        description="For `structure`: start as a ferromagnet. `false` silences the warning.",
    )
    spin_orbit: bool | None = Field(default=None, description="Likewise, for spin-orbit coupling.")
    attempts: Count | None = Field(
        default=None, le=10, description="For `structure`: the most tries at a model; 3 by default."
    )
    target_eta_mev: Positive | None = Field(
        default=None,
        description="For `structure`: a model with a larger band distance is tried again; 2 by "
        "default.",
    )
    keep_wavefunctions: bool | None = Field(
        default=None,
        description="For `structure`: if `false`, they are deleted once the model is checked.",
    )

    @property
    def is_unattended(self) -> bool:
        """Of a checked material: whether one job takes it from its structure to a checked model."""
        return self.attempts is not None

    @property
    def has_two_spins(self) -> bool:
        """Of an unattended one: whether it gives a model for each."""
        has_spinors = self.spin_orbit or self.system.get("noncolin")
        is_collinear = self.system.get("nspin", 2 if self.magnetic and not has_spinors else 1) == 2
        return is_collinear and self.spin is None


class Material(MATERIAL_OPTIONS.added_to(_Run)):  # type: ignore[misc]
    """A structure for `pw.x`, or the `save` folder of a finished run; in Å and eV. The keys from
    `refine` to `band_tolerance` are the options of `scdmk localize`. The programs that are compared
    share `bands`, `num_wann`, `mu` and `sigma`."""

    iterations: Count = Field(default=5000, description="The most that Wannier90 may take.")
    compare: bool = Field(
        default=True,
        description="Also run every other rule, Quantum ESPRESSO's SCDM and Wannier90. Without "
        "that, only `pw.x` is needed.",
    )
    projections: OrbitalNames | None = Field(
        default=None,
        description="Also run Wannier90 from these atomic orbitals, named as for `--orbitals`, "
        "with the states of the default window frozen.",
    )
    dis_win: Range | None = Field(
        default=None,
        description="For `projections`: Wannier90's outer window in place of that default, as "
        "[low, high] from the Fermi level or the valence top.",
    )
    dis_froz: Range | None = Field(
        default=None, description="With `dis_win`: its frozen window, likewise. Without it, none."
    )
    rivals: bool = Field(
        default=False,
        description="Also run projectability disentanglement and WannierBerri, each with the "
        "frozen window of our default refinement and with two others.",
    )
    parameters: dict[ParameterName, Number] = Field(default={}, description="As for a case.")
    sweep: dict[str, Any] = Field(
        default={},
        description="As for a case: any key above, or an entry of `system` such as `ecutwfc`.",
    )


class Polarization(Section):
    """What `scdmk polarization` gives for a case or a material, in `data/NAME/polarization.nc` and
    `tables/polarization.csv`. A sweep over one key is a path."""

    valence: dict[Word, Positive] = Field(
        default={}, description="The charge of each species, if the run lacks them."
    )
    lberry: Annotated[Count, Field(le=3)] | None = Field(
        default=None,
        description="Also get the polarization along this lattice vector (1 to 3) from `pw.x`, "
        "on strings twice as dense as the mesh.",
    )


class Exchange(Section):
    """What `scdmk exchange` gives for each point of a case or a material, in
    `data/NAME/exchange.nc` and `tables/exchange.csv`."""

    tolerance: Positive = Field(default=5e-4, ge=1e-5, le=0.1, description="A share of the energy.")
    double_sum: Count | None = Field(
        default=None,
        description="Also take the double sum over k, on meshes of up to so many k-points. Both "
        "are then timed on one thread, alone on the machine.",
    )


class Hopping(Section):
    """⟨first, 0|H|second, R⟩."""

    orbitals: tuple[Count, Count] = Field(description="First and second, counted from 1.")
    cell: tuple[int, int, int] = Field(default=(0, 0, 0), description="R, in lattice vectors.")
    published: Number | None = Field(default=None, description="A value to compare with; eV.")


class Hoppings(Section):
    """Rows of `tables/hoppings.csv`, for a material that has `orbitals`. Wannier90's values stand
    beside ours if it has the same `projections`."""

    elements: dict[Text, Hopping] = Field(min_length=1, description="Hoppings by name.")
    source: Text = Field(default="", description="Of the published values.")
    held_out: bool = Field(default=False, description="Marks a crystal that shaped no rule.")


class Programs(Section):
    """Commands are split into words as a shell would, but no shell runs them."""

    pw: Text = Field(default="pw.x", description="For example `mpirun -np 4 pw.x`.")
    required: bool = Field(
        default=True,
        description="If false and `pw` is not found, the materials and their figures are left out.",
    )
    pw2wannier90: Text = Field(default="pw2wannier90.x", description="Of Quantum ESPRESSO.")
    open_grid: Text | None = Field(
        default=None, description="Without it, the `open_grid.x` beside `pw2wannier90`."
    )
    ld1: Text | None = Field(
        default=None, description="Makes pseudopotentials. Without it, the `ld1.x` beside `pw`."
    )
    wannier90: Text = Field(default="wannier90.x", description="Version 3 or 4.")
    wannierberri: Text | None = Field(
        default=None,
        description="A Python that has WannierBerri. Without it, the one that runs scdmk.",
    )
    earlier: Text | None = Field(
        default=None, description="The command of an earlier release, for benchmarks against it."
    )
    pseudopotentials: list[Text] = Field(
        default=["/usr/share/espresso/pseudo", "/usr/share/wannier90/pseudo"],
        description="Folders to search, relative to the study file. Files may be gzipped. After "
        "them comes the efficiency set of conda-forge's `sssp`, if it is installed.",
    )
