"""A checked study, and the lists of names that the rules ask for."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from scdmk.core.formula import names_in
from scdmk.study.spec.columns import SEED
from scdmk.study.spec.material_schema import Material
from scdmk.study.spec.schema import Figure, Study
from scdmk.study.spec.settings import Point
from scdmk.study.spec.sweeps import Expanded
from scdmk.study.spec.yaml_source import Source


@dataclass(frozen=True)
class Loaded:
    source: Source
    study: Study
    cases: dict[str, Expanded[Point]]
    """The study's own, and a plain one for each point of a sweep that is drawn."""
    materials: dict[str, Expanded[Material]]
    figures: dict[str, Figure]
    """The declared ones, and those that every case gets."""
    scaling: list[Point]
    benchmark_cases: dict[int, Expanded[Point]]
    benchmark_materials: dict[int, Material]
    is_partial: bool = False
    """Whether its materials were left out, for want of pw.x."""

    def expanded(self, name: str) -> Expanded[Any]:
        """A case or a material."""
        return self.cases[name] if name in self.cases else self.materials[name]

    def numbers_of(self, name: str) -> dict[str, list[float]]:
        """The parameters, lengths and swept keys of a case or a material, at each of its points."""
        expanded = self.expanded(name)
        named = (one["named"] if name in self.cases else one.parameters for one in expanded.points)
        rows = [swept | own for swept, own in zip(expanded.values, named, strict=True)]
        columns = {key: [row.get(key) for row in rows] for key in rows[0]}
        return {key: one for key, one in columns.items() if set(map(type, one)) <= {int, float}}

    def numbers_in(self, name: str, formulas: Iterable[str]) -> dict[str, list[float]]:
        """Those of them that these formulas use."""
        used = names_in(" ".join(formulas))
        return (
            {key: one for key, one in self.numbers_of(name).items() if key in used} if used else {}
        )

    def sample_name(self, material: str, point: Material) -> str:
        """A point of a sweep is named by its settings, so that it stays when others are added."""
        if not self.materials[material].axes:
            return material
        return f"{material}.{hashlib.sha256(point.model_dump_json().encode()).hexdigest()[:8]}"

    def samples_of(self, material: str) -> list[str]:
        return [self.sample_name(material, point) for point in self.materials[material].points]

    def swept_values(self, material: str) -> dict[str, dict[str, Any]]:
        """Of each of its samples."""
        return dict(zip(self.samples_of(material), self.materials[material].values, strict=True))

    @property
    def samples(self) -> list[str]:
        return [name for material in self.materials for name in self.samples_of(material)]

    @property
    def samples_with_hoppings(self) -> list[str]:
        return [name for material in self.study.hoppings for name in self.samples_of(material)]

    @property
    def swept_materials(self) -> list[str]:
        return [name for name, material in self.materials.items() if material.axes]

    @property
    def plain(self) -> list[str]:
        return [name for name, case in self.cases.items() if not case.axes]

    @property
    def sweeps(self) -> list[str]:
        return [name for name, case in self.cases.items() if case.axes]

    @property
    def tables(self) -> list[str]:
        sections = ("claims", "notation", "materials", "polarization", "exchange", "hoppings")
        listed = [name for name in (*sections, "benchmarks") if getattr(self.study, name)]
        listed += ["means"] * bool(self.seeded)
        return ["summary", *listed] if self.cases else listed

    @property
    def seeded(self) -> list[str]:
        """The sweeps that have a mean over seeds."""
        return [name for name in self.sweeps if len(self.cases[name].axes.get(SEED, [])) > 1]

    @property
    def claims_timings(self) -> bool:
        return any("timings" in claim.reads for claim in self.study.claims)

    def claimed(self, reading: str) -> list[str]:
        """The cases for which some claim reads this input of the rule `claims`."""
        claims = [claim for claim in self.study.claims if reading in claim.reads]
        either = [claim for claim in self.study.claims if "points" in claim.reads]
        fitting = {"localities": self.plain, "sweeps": [*self.sweeps, *self.swept_materials]}
        names = {name for claim in either for name in claim.cases} & set(fitting.get(reading, []))
        return sorted(names.union(*(claim.cases for claim in claims)))
