"""The sections of a study file. config/README.md is generated from these descriptions."""

from typing import Annotated, Any, Literal

from pydantic import Field

from scdmk.applications.pictures import LEVEL, ZOOM
from scdmk.study.spec import values
from scdmk.study.spec.case_schema import Case
from scdmk.study.spec.columns import NUMBERS
from scdmk.study.spec.figure_kinds import KINDS, FigureKind
from scdmk.study.spec.material_schema import Exchange, Hoppings, Material, Polarization, Programs
from scdmk.study.spec.options import with_options_of_questions
from scdmk.study.spec.values import (
    Count,
    Name,
    Number,
    Positive,
    Section,
    Text,
)

MATERIAL_QUANTITIES = (
    *("spread", "eta_mev", "eta_max_mev", "estimated_error_mev", "spread_scdm", "spread_invariant"),
    *("mean_error_mev", "max_error_mev", "symmetry_error_mev", "band_error_mev", "orbitals"),
    *("condition", "mu", "weight_sigma"),
)
"""Those that a sweep of a material has. The first four are drawn by default."""
QUANTITIES = tuple(dict.fromkeys([*NUMBERS, *MATERIAL_QUANTITIES]))
MEASURES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((*QUANTITIES, "nonzero", "nonzero_growth"), ("points",)),
    "supercell_variation": ("sweeps",),
    "global_difference": ("sweeps", "wholes"),
    "scaling_exponent": ("timings",),
    "gauge_dependence": ("checks",),
    "orthonormality": ("checks",),
    "sp_character": ("checks",),
    "sp_character_scdm": ("checks",),
    "step_4_failures": ("sweeps",),
}
"""Each measure of a claim, and the inputs of the rule `claims` that it reads.

`points` are the sweep of a case that has one, and else its locality.
"""
Fit = Literal["linear", "power", "exponential", "logarithmic"]
_FIT = "A line through y against x, ln y against ln x, ln y against x, or y against ln x."
Method = Literal[
    "gamma",
    "supercell",
    "volume",
    "auto",
    "minimized",
    "chosen",
    "chosen_minimized",
    "refined",
    "localize",
]
Threshold = Annotated[Positive, Field(ge=1e-8, le=0.7)]
Pair = Annotated[list[int], values.fixed_axes(2, values.count)]


class _Figure(Section):
    kind: Literal[tuple(KINDS)] = Field(description="What to draw.")  # type: ignore[valid-type]
    caption: Text = Field(default="", description="For the article and the report.")
    case: Name | None = Field(
        default=None,
        description="Any case for `python`. "
        "A plain case for `orbitals`, `bands`, `decay` and `nonzero`; that or a "
        "material for the kinds that answer a question, such as `dos`; a sweep of a "
        "case or a material for `sweep`; a sweep over `supercell` alone for `supercell`.",
    )
    at: dict[str, Any] = Field(
        default={},
        description="The values of the swept keys, to draw one point of a sweep as a plain case "
        "or material.",
    )
    cases: list[Name] = Field(
        default=[],
        description="`comparison`: sweeps over the same one key. `polarization` and `centres`: "
        "entries of `polarization`. `exchange_range` and `exchange_time`: entries of `exchange`.",
    )
    kmesh: Pair | None = Field(default=None, description="`cells`: the global supercell.")
    supercell: Pair | None = Field(default=None, description="`cells`: the local supercell.")
    level: Positive = Field(default=LEVEL, lt=1, description="Of isosurfaces, over the peak.")
    zoom: Positive = Field(default=ZOOM, description="`orbitals`: width of the close-up, in cells.")
    character: bool = Field(
        default=False,
        description="`orbitals`, in 2D and 3D: print each one's s and p weights about its well.",
    )
    epsilon: Threshold = Field(
        default=0.01, description="The threshold of `supercell`; the least one of `nonzero`."
    )
    quantities: list[Literal[QUANTITIES] | Text] = Field(  # type: ignore[valid-type]
        default=["gap", "condition", "nz_orthogonal", "second_moment"],
        min_length=1,
        description="`sweep`, `comparison`: one panel for each. Your own may be named too.",
    )
    lines: str | None = Field(
        default=None, description="`sweep`: a curve for each value of this key."
    )
    against: Text | None = Field(
        default=None, description="`sweep`: a quantity or a swept key, for the horizontal axis."
    )
    reference: Text | dict[Text, Text] = Field(
        default={},
        description="`sweep`: a formula of parameters, swept keys and quantities, to draw. "
        "With several panels, give them by quantity.",
    )
    fit: Fit | dict[Text, Fit] = Field(
        default={}, description=f"`sweep`: for all panels, or by quantity. {_FIT}"
    )
    function: Text | None = Field(
        default=None, description="`python`: FILE.py:NAME, which draws the data of `case`."
    )
    materials: list[Name] = Field(
        default=[],
        description="For the kinds `material_...`. `material_errors` and `material_estimates` "
        "take all by default.",
    )
    levels: dict[Text, Positive] = Field(
        default={}, description="`material_errors`: labelled lines to compare with; meV."
    )
    methods: list[Method] = Field(
        default=["auto"],
        min_length=1,
        description="`material_convergence` draws all; the others the first that a material has.",
    )
    titles: dict[Name, Text] = Field(
        default={}, description="What to print for the name of a case or a material."
    )


class Figure(with_options_of_questions(_Figure)):  # type: ignore[misc]
    """Written as `figures/NAME.png` and `.pdf`, with its data in `data/_figures/NAME.nc`."""

    @property
    def declaration(self) -> FigureKind:
        return KINDS[self.kind]


class Claim(Section):
    """A row of `tables/claims.csv`: reproduced if the measure is `below`, `above` or `about`."""

    claim: Text = Field(description="What is claimed.")
    paper: Text = Field(description="The figure or the words of the source.")
    measure: Literal[tuple(MEASURES)] | Text = Field(  # type: ignore[valid-type]
        description="A column of the summary, such as one of your own; or one of the "
        "[further measures](../docs/reference/summary.md)."
    )
    reference: Text | None = Field(
        default=None,
        description="A formula, as in a figure, by which the measure is divided. `about` is then 1 "
        "by default.",
    )
    fit: Fit | None = Field(default=None, description=f"Tests the slope of this fit. {_FIT}")
    against: Text | None = Field(
        default=None, description="The horizontal axis of that fit; else the first swept key."
    )
    cases: list[Name] = Field(
        default=[], description="The worst value over all their points counts."
    )
    epsilon: Threshold = Field(default=0.01, description="Threshold of non-zero fractions.")
    below: Number | None = Field(default=None, description="An upper bound.")
    above: Number | None = Field(default=None, description="A lower bound.")
    about: Number | None = Field(default=None, description="A value to meet, other than 0.")
    within: Positive = Field(default=0.25, description="How closely, as a fraction of `about`.")
    reason: Text = Field(default="", description="Printed beside the verdict, if the claim fails.")

    @property
    def reads(self) -> tuple[str, ...]:
        return MEASURES.get(self.measure, ("points",))


class Symbol(Section):
    """A row of `tables/notation.csv`."""

    symbol: Text = Field(description="As printed.")
    meaning: Text = Field(description="What it stands for.")
    code: Text = Field(description="Its name in the code.")
    dataset: Text = Field(default="", description="Its name in the datasets.")


class Scaling(Section):
    """Times one case on several meshes, alone on the machine."""

    case: Case = Field(description="A case without a sweep. Its `kmesh` is replaced.")
    kmeshes: list[Count] = Field(min_length=2, description="k-points along each axis.")
    repeats: Count = Field(
        default=3, description="The localization's time is the least of so many."
    )


BENCHMARKS = {
    "kernels": (
        *("selection", "orbitals", "orbitals_as_printed"),
        *("solver", "solver_threads", "orbitals_threads"),
    ),
    "sweep": ("sweep",),
    "topology": ("topology", "surface"),
    "programs": ("espresso", "default", "minimize", "pipeline", "rivals"),
    "itself": (
        *("search", "refine", "files", "pipeline_threads"),
        *("default_earlier", "refine_earlier"),
    ),
    "large_cells": ("large_cell", "large_cell_earlier"),
    "interpolation": ("dos_postw90", "dos_wannierberri"),
}
"""By their modules in `study/benchmarks`. The first three take a case, the others a material."""
BENCHMARK_MODULES = {name: module for module, names in BENCHMARKS.items() for name in names}


class Benchmark(Section):
    """A row of `tables/benchmarks.csv`."""

    benchmark: Literal[tuple(BENCHMARK_MODULES)] = Field(  # type: ignore[valid-type]
        description="[What is timed](../docs/explanation/performance.md#the-benchmarks)."
    )
    size: Text = Field(description="A label.")
    case: dict[str, Any] | None = Field(default=None, description="A case; a sweep for `sweep`.")
    material: Material | None = Field(
        default=None, description="For the benchmarks of `scdmk localize`."
    )
    target: Positive | None = Field(default=None, description="The ratio aimed at.")
    repeats: Count = Field(
        default=7, description="Each time is the least of so many. No round begins after 40 s."
    )

    @property
    def module(self) -> str:
        return BENCHMARK_MODULES[self.benchmark]


class Article(Section):
    """Your words in `article.pdf`. They are printed as they stand, with no markup."""

    title: Text = Field(default="", description="By default, the name of the study file.")
    authors: Text = Field(default="", description="The line below the title.")
    abstract: Text = Field(default="", description="The count of verdicts is added to it.")
    sections: dict[Text, Text | list[Text]] = Field(
        default={},
        description="By heading: text, whose line breaks part paragraphs, or a list of items. "
        "They follow the results.",
    )


class Study(Section):
    """The top level. A file with `cases` alone is complete."""

    cases: dict[Name, dict[str, Any]] = Field(default={}, description="Cases by name.")
    case_figures: bool = Field(
        default=True, description="Draw every case and sweep, besides the declared figures."
    )
    figures: dict[Name, Figure] = Field(default={}, description="Figures by name.")
    claims: list[Claim] = Field(default=[], description="A list of claims.")
    notation: list[Symbol] = Field(default=[], description="A list of symbols.")
    scaling: Scaling | None = Field(default=None, description="A scaling run.")
    materials: dict[Name, dict[str, Any]] = Field(default={}, description="Materials by name.")
    polarization: Annotated[dict[Name, Polarization], values.Named] = Field(
        default={}, description="Cases and materials by name, with options; or a list of names."
    )
    exchange: Annotated[dict[Name, Exchange], values.Named] = Field(
        default={}, description="The same, for the exchange energy."
    )
    hoppings: dict[Name, Hoppings] = Field(
        default={}, description="Materials by name, with the hoppings to list."
    )
    programs: Programs = Field(default_factory=Programs, description="The external programs.")
    benchmarks: list[Benchmark] = Field(default=[], description="A list of benchmarks.")
    article: Article = Field(default_factory=Article, description="Your words in the article.")
    tolerance: Positive = Field(
        default=1e-3,
        description="Relative, for the comparison with reference results. Counts and text must be "
        "equal.",
    )
    tolerances: dict[Text, Positive] = Field(
        default={}, description="In its place, for the columns and plotted variables named here."
    )
