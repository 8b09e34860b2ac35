"""What materials need from outside: programs, pseudopotentials and finished runs."""

import shlex
import shutil
from pathlib import Path

from scdmk.errors import InputError
from scdmk.io.espresso.description import NAME
from scdmk.states.bands import parse_bands
from scdmk.study.spec.schema import Material, Programs
from scdmk.study.spec.yaml_source import Place, Source, shown

_STRUCTURE = ("cell", "atoms", "pseudopotentials", "system", "scf_mesh", "kmesh", "nbnd")


def beside(source: Source, path: str) -> Path:
    return source.path.absolute().parent / Path(path).expanduser()


def check_material(material: Material, source: Source, place: Place) -> None:
    for key in _STRUCTURE:
        if bool(getattr(material, key)) == (material.save is not None):
            cure = "`save` replaces it; remove one" if material.save else "it is missing; add it"
            raise source.error((*place, key), cure)
    if material.save is not None and not (beside(source, material.save) / NAME).is_file():
        raise source.error((*place, "save"), f"there is no {NAME} there; name a .save folder")
    if material.cell is not None and len(material.cell) != 3:
        raise source.error((*place, "cell"), "a material has three axes; give three")
    for index, atom in enumerate(material.atoms):
        if atom.symbol not in material.pseudopotentials:
            message = f"{atom.symbol} has no entry in `pseudopotentials`; add one"
            raise source.error((*place, "atoms", index), message)
    if (material.mu is None) != (material.sigma is None) or (
        material.sigma and not material.num_wann
    ):
        raise source.error(place, "give mu and sigma together, and with num_wann")
    try:
        parse_bands(material.bands or "1", material.nbnd or 10**6)
    except InputError as error:
        raise source.error((*place, "bands"), str(error)) from None


def command(programs: Programs, key: str, source: Source) -> list[str]:
    """Its words; raises if the program is missing."""
    text = getattr(programs, key)
    if text is None:
        text = "open_grid".join(programs.pw2wannier90.rsplit("pw2wannier90", 1))
    try:
        words = shlex.split(text)
    except ValueError:
        words = []
    if words and "/" in words[0]:
        words[0] = str(beside(source, words[0]))
    launched = [word for word in words[1:] if word.endswith(".x")]
    if not words or not all(map(shutil.which, [words[0], *launched])):
        package = "wannier90" if key == "wannier90" else "quantum-espresso"
        raise source.error(
            ("programs", key),
            f"the program '{shown(text)}' is not found; install it (Debian: {package}), "
            "or give its path under this key",
        )
    return words


def pseudopotentials(
    material: Material, programs: Programs, source: Source, place: Place
) -> list[str]:
    """The path of each file, in the order of the material's entries."""
    found = []
    for symbol, name in material.pseudopotentials.items():
        folders = [beside(source, folder) for folder in programs.pseudopotentials]
        paths = [folder / f"{name}{ending}" for folder in folders for ending in ("", ".gz")]
        if (path := next(filter(Path.is_file, paths), None)) is None:
            raise source.error(
                (*place, "pseudopotentials", symbol),
                f"{name} is in none of the folders under programs.pseudopotentials; add its folder "
                "(Debian: install quantum-espresso-data and wannier90-data)",
            )
        found.append(str(path))
    return found
