"""Finding pseudopotentials, by name or by element."""

import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from scdmk.core.elements import element
from scdmk.errors import InputError
from scdmk.io.dft.upf_header import Header, read_header
from scdmk.study.spec.material_schema import Programs
from scdmk.study.spec.yaml_source import Source

_UPF = re.compile(r"(?i)[\w+][\w.+-]*\.upf(\.gz)?")
_SSSP = "share/sssp/efficiency"
_NOWHERE = "in none of the folders under programs.pseudopotentials"


def search_folders(programs: Programs, source: Source, by_element: bool = False) -> list[Path]:
    """Debian's files are examples, so a choice by element prefers SSSP to those default folders."""
    listed = [source.beside(folder) for folder in programs.pseudopotentials]
    prefixes = filter(None, [sys.prefix, os.environ.get("CONDA_PREFIX")])
    sssp = [Path(prefix, _SSSP) for prefix in prefixes]
    is_default = "pseudopotentials" not in programs.model_fields_set
    return sssp + listed if by_element and is_default else listed + sssp


def named_file(name: str, folders: Sequence[Path]) -> Path:
    paths = (folder / f"{name}{ending}" for folder in folders for ending in ("", ".gz"))
    if (path := next(filter(Path.is_file, paths), None)) is None:
        raise InputError(
            f"{name} is {_NOWHERE}; add its folder "
            "(Debian: install quantum-espresso-data and wannier90-data; conda-forge: sssp)"
        )
    return path


def files_by_element(
    symbols: Sequence[str], named: dict[str, Path], folders: Sequence[Path], spin_orbit: bool
) -> dict[str, Path]:
    """For each symbol the named file, or else the first that fits. All have one functional."""
    if named.keys() >= set(symbols):
        return named
    offers = {
        symbol: [named[symbol]] if symbol in named else _offers(symbol, folders, spin_orbit)
        for symbol in dict.fromkeys([*named, *symbols])
    }
    functionals = [[read_header(path).functional for path in paths] for paths in offers.values()]
    shared = [one for one in functionals[0] if all(one in listed for listed in functionals)]
    if not shared:
        raise InputError(
            f"the pseudopotentials of {' and '.join(offers)} share no functional; add a folder "
            "that has them all to programs.pseudopotentials"
        )
    return {
        symbol: paths[listed.index(shared[0])]
        for (symbol, paths), listed in zip(offers.items(), functionals, strict=True)
    }


def _offers(symbol: str, folders: Sequence[Path], spin_orbit: bool) -> list[Path]:
    found = [
        path
        for folder in folders
        for path, header in _candidates(folder, element(symbol))
        # Without spin-orbit coupling pw.x averages over j, but only where the norm is conserved.
        if header.has_spin_orbit == spin_orbit or not (spin_orbit or header.is_augmented)
    ]
    if not found:
        kind = "fully relativistic " if spin_orbit else ""
        has_sssp = any(folder.match(_SSSP) and folder.is_dir() for folder in folders)
        cure = "" if spin_orbit or has_sssp else ", or install conda-forge's sssp"
        raise InputError(f"a {kind}UPF file for {symbol} is {_NOWHERE}; add one{cure}")
    return found


def _candidates(folder: Path, chemical: str) -> Iterator[tuple[Path, Header]]:
    """The files of an element. The others are read only if no name begins with its symbol."""
    paths = _upf_files(folder)
    named = [path for path in paths if re.match(rf"(?i){chemical}[^a-z]", path.name)]
    for path in named or paths:
        with suppress(InputError):
            if (header := read_header(path)).element == chemical:
                yield path, header


@cache
def _upf_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*") if _UPF.fullmatch(path.name))
