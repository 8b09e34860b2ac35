"""The programs of `--for`. This table drives the flag, its help and the docs."""

from scdmk.export.programs.base import Program
from scdmk.export.programs.electron_phonon import EPW, Perturbo
from scdmk.export.programs.kcw import Kcw
from scdmk.export.programs.triqs import Triqs
from scdmk.export.programs.wannier90_files import (
    TB2J,
    Postw90,
    PythTB,
    Sisl,
    TBmodels,
    Wannier90,
    WannierBerri,
)
from scdmk.export.programs.wanniertools import WannierTools

PROGRAMS: dict[str, type[Program]] = {
    "wannier90": Wannier90,
    "postw90": Postw90,
    "wannierberri": WannierBerri,
    "tb2j": TB2J,
    "epw": EPW,
    "perturbo": Perturbo,
    "kcw": Kcw,
    "triqs": Triqs,
    "pythtb": PythTB,
    "tbmodels": TBmodels,
    "sisl": Sisl,
    "wanniertools": WannierTools,
}
