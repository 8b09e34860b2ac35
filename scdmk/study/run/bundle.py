"""The Snakefile, the rules and the bundled studies: in the wheel, or else in the checkout."""

from pathlib import Path

from scdmk.io.files import FileError

_PACKAGE = Path(__file__).parents[2]
ROOT = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parent


def find_study(name: str) -> Path:
    bundled = {path.stem: path for path in sorted((ROOT / "config").glob("*.yaml"))}
    if Path(name).is_file():
        return Path(name)
    if name not in bundled:
        cure = f"give a study file, or one of {', '.join(bundled)}"
        raise FileError(Path(name), f"there is no such file; {cure}")
    return bundled[name]


def output_folder(study: Path, asked: Path | None = None) -> Path:
    folder = Path("results", study.stem) if asked is None else asked
    if folder.resolve().is_relative_to((ROOT / "results" / "reference").resolve()):
        raise FileError(folder, "the reference results are kept here; choose another with --out")
    return folder
