"""The programs that materials need."""

import importlib.util
import shlex
import shutil
import sys

from scdmk.errors import InputError, warn
from scdmk.study.spec.material_schema import Programs
from scdmk.study.spec.schema import Study
from scdmk.study.spec.yaml_source import Source, shown


def command(programs: Programs, key: str, source: Source) -> list[str]:
    """Its words; raises if the program is missing."""
    text = getattr(programs, key)
    if text is None and key == "ld1":  # which is serial
        text = "ld1".join(shlex.quote(command(programs, "pw", source)[-1]).rsplit("pw", 1))
    elif text is None and key == "earlier":  # as `make rivals` once named it
        text = "scdmk-c09382a"
    elif text is None:
        text = "open_grid".join(programs.pw2wannier90.rsplit("pw2wannier90", 1))
    try:
        words = shlex.split(text)
    except ValueError:
        words = []
    if words and "/" in words[0]:
        words[0] = str(source.beside(words[0]))
    launched = [word for word in words[1:] if word.endswith(".x")]
    if not words or not all(map(shutil.which, [words[0], *launched])):
        package = "wannier90" if key == "wannier90" else "quantum-espresso"
        raise source.error(
            ("programs", key),
            f"the program '{shown(text)}' is not found; install it (Debian: {package}), "
            "or give its path under this key",
        )
    return words


def lacks_optional_pw(programs: Programs, source: Source) -> bool:
    if programs.required:
        return False
    try:
        command(programs, "pw", source)
    except InputError as error:
        warn(f"{error}. The materials are left out")
        return True
    return False


def without_materials(study: Study) -> Study:
    """And without all that names one."""
    gone = study.materials.keys()
    figures = {
        name: figure
        for name, figure in study.figures.items()
        if not gone & {figure.case, *figure.cases, *figure.materials}
        and "comparisons" not in figure.declaration.reads
    }
    changes: dict[str, object] = {"materials": {}, "figures": figures}
    changes["claims"] = [claim for claim in study.claims if not gone & set(claim.cases)]
    for section in ("polarization", "exchange", "hoppings"):
        entries = getattr(study, section).items()
        changes[section] = {name: options for name, options in entries if name not in gone}
    return study.model_copy(update=changes)


def wannierberri_python(programs: Programs, source: Source) -> list[str] | None:
    if programs.wannierberri is None:
        return [sys.executable] if importlib.util.find_spec("wannierberri") else None
    try:
        return command(programs, "wannierberri", source)
    except InputError:
        return None
