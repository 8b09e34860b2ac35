"""What a user asks of a localization.

Each option is declared here, once. The command's flags, the arguments of `scdmk.localize` and
the keys of study files are all made from these declarations.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from enum import Enum, Flag, auto
from pathlib import Path
from typing import Any

from scdmk.core.options import Kind, Option, Spelling
from scdmk.core.units import EV_PER_HARTREE, LABORATORY, Units
from scdmk.errors import InputError
from scdmk.scdm.selection import SELECTIONS
from scdmk.scdm.weights import WEIGHT_KINDS, Weights

BAND_TOLERANCE = 0.010 / EV_PER_HARTREE


class Offered(Flag):
    """Where users can give an option."""

    COMMAND = auto()
    PYTHON = auto()
    CASE = auto()
    """A model crystal in a study file."""
    MATERIAL = auto()
    EVERYWHERE = COMMAND | PYTHON | CASE | MATERIAL


class Topic(Enum):
    """The headings of the command's help."""

    MAIN = "Options"
    ORBITALS = "Which bands and orbitals"
    FILES = "Files"
    WEIGHTS = "SCDM without refinement, with --num-wann alone"


@dataclass(frozen=True, kw_only=True)
class PlacedOption(Option):
    topic: Topic
    offered: Offered = Offered.EVERYWHERE


def _option(default: Any, kind: Kind, topic: Topic, *words: str, **more: Any) -> Any:
    option = PlacedOption(kind, *words, topic=topic, **more)  # type: ignore[arg-type]
    return field(default=default, metadata={"option": option})


@dataclass(frozen=True, kw_only=True)
class Request:
    """Energies are in hartree. None leaves a choice to the plan."""

    refine: bool = _option(
        False,
        Kind.SWITCH,
        Topic.MAIN,
        "Take in the conduction bands of an insulator, and disentangle them. A metal is refined "
        "anyway, unless you give its bands or the number of orbitals.",
    )
    bands: str | None = _option(
        None,
        Kind.BANDS,
        Topic.ORBITALS,
        "The bands to use, as in 1-4,7. By default the filled bands of an insulator.",
        "LIST",
        offered=Offered.COMMAND | Offered.MATERIAL,
    )
    window: tuple[float | None, float | None] | None = _option(
        None,
        Kind.WINDOW,
        Topic.ORBITALS,
        "The window whose states are frozen, with a margin above it; it implies refinement. "
        "Either end may be left open. By default it "
        "ends 2 eV above the Fermi level or the conduction minimum; without a Fermi level, above "
        "the bottom of band num_wann.",
        "LOW:HIGH",
    )
    num_wann: int | None = _option(
        None,
        Kind.COUNT,
        Topic.ORBITALS,
        "The number of Wannier functions. Fewer than there are bands make the bands entangled.",
        "N",
    )
    selection: str = _option(
        "auto",
        Kind.CHOICE,
        Topic.ORBITALS,
        "The rule that selects the columns.",
        "RULE",
        choices=(*SELECTIONS, "atomic"),
    )
    supercell: object = _option(
        None,
        Kind.CELLS,
        Topic.ORBITALS,
        "The local supercell of the rule `supercell`, per axis; it must divide the mesh. By "
        "default 2 along each even axis, else 1.",
        offered=Offered.PYTHON | Offered.CASE,
    )
    orbitals: str | None = _option(
        None,
        Kind.NAMES,
        Topic.ORBITALS,
        'Atomic orbitals to project on, as in "Ni:d O:p" or Si:sp3; or a .win file with a '
        "projections block.",
        "NAMES",
        offered=~Offered.CASE,
    )
    minimize: bool = _option(
        False,
        Kind.SWITCH,
        Topic.ORBITALS,
        "Go on to the least spread within the subspace. Orbitals without labels become "
        "maximally localized; labelled ones keep their sites and their symmetry.",
    )
    overlaps: Path | None = _option(
        None,
        Kind.PATH,
        Topic.FILES,
        "The DFT program's .mmn file, for states whose exact overlaps we cannot compute.",
        "FILE.mmn",
        offered=Offered.COMMAND | Offered.PYTHON,
    )
    check: Path | None = _option(
        None,
        Kind.PATH,
        Topic.FILES,
        "A band run of the same crystal, against which the error is measured.",
        "BANDS.save",
        offered=~Offered.CASE,
    )
    empty_bands: bool = _option(
        False,
        Kind.SWITCH,
        Topic.ORBITALS,
        "Localize an insulator's empty bands alone, with the orbitals that the filled ones lack "
        "of the valence shells. This is the empty set of kcw.x.",
        offered=Offered.PYTHON | Offered.MATERIAL,
    )
    weights: str = _option(
        "erfc",
        Kind.CHOICE,
        Topic.WEIGHTS,
        "The shape of SCDM's weights for entangled bands.",
        "SHAPE",
        choices=WEIGHT_KINDS,
    )
    mu: float | None = _option(
        None, Kind.ENERGY, Topic.WEIGHTS, "The centre of the weights. By default chosen.", "EV"
    )
    sigma: float | None = _option(
        None,
        Kind.WIDTH,
        Topic.WEIGHTS,
        "The width of the weights; give it with their centre.",
        "EV",
    )
    keep_below: float | None = _option(
        None,
        Kind.ENERGY,
        Topic.WEIGHTS,
        "Chosen weights reproduce the states below this energy. By default the Fermi level; "
        "without one, the bottom of band num_wann.",
        "EV",
    )
    band_tolerance: float = _option(
        BAND_TOLERANCE,
        Kind.TOLERANCE,
        Topic.WEIGHTS,
        "How closely they reproduce those states, on the mesh.",
        "MEV",
    )
    given: frozenset[str] = frozenset()
    """The options that the user gave, so that a note can name any that has no effect."""
    spell: Spelling = field(default=str, compare=False)

    @classmethod
    def from_options(
        cls, options: Mapping[str, Any], units: Units, spell: Spelling = str
    ) -> "Request":
        """From values as a user typed them, in these units. None stands for the default."""
        values = {
            name: OPTIONS[name].checked(name, value, units)
            for name, value in options.items()
            if value is not None
        }
        given = frozenset(name for name, value in values.items() if value is not False)
        return cls(**values, given=given, spell=spell)

    @property
    def refines(self) -> bool:
        return self.refine or self.window is not None

    @property
    def chooses_bands(self) -> bool:
        """Whether the user has a say in the bands or the number of orbitals."""
        return self.refines or bool(self.given & {"bands", "num_wann", "orbitals"})

    @property
    def given_weights(self) -> Weights | None:
        if self.mu is None or self.sigma is None:
            return None
        return Weights(self.weights, self.mu, self.sigma)

    def __post_init__(self) -> None:
        """Refuses options that contradict each other, whatever the states."""
        if (self.mu is None) != (self.sigma is None):
            raise InputError(
                "give both mu and sigma of the weights, or neither to have them chosen"
            )
        if self.orbitals is not None and self.selection not in ("auto", "atomic"):
            raise InputError("named orbitals are the selection atomic; leave out the other")
        if self.refines and self.keep_below is not None:
            raise InputError("refining keeps the states of the window; give that, not keep_below")
        if self.empty_bands and self.chooses_bands:
            raise InputError("empty_bands chooses the bands and orbitals; leave out those options")
        is_counted = self.num_wann is not None or self.orbitals is not None
        if not is_counted and (self.mu is not None or self.keep_below is not None):
            raise InputError("mu, sigma and keep_below are for entangled bands; give num_wann too")


OPTIONS: dict[str, PlacedOption] = {
    entry.name: entry.metadata["option"] for entry in fields(Request) if entry.metadata
}


def options_offered(place: Offered) -> dict[str, PlacedOption]:
    return {name: option for name, option in OPTIONS.items() if place in option.offered}


def default_of(name: str, units: Units) -> Any:
    """As a user would type it."""
    value = getattr(Request, name)
    if OPTIONS[name].kind is Kind.TOLERANCE and units == LABORATORY:
        return round(1e3 * EV_PER_HARTREE * value, 9)
    return value
