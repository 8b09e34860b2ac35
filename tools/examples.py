"""Runs the examples of the manual. As a script, it renews the pictures of the given pages.

A comment before a block says what the block is: `file: NAME`; `needs: scdmk` or `needs: programs`
for one that is run; or `prints`, for lines that the commands before it must print. A Python block
with no comment is run too.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

_BLOCK = re.compile(r"(?ms)^(?:<!-- (needs: \w+|file: \S+|prints) -->\n)?```(\w*)\n(.*?)^```")
_NUMBER = re.compile(r" *-?\d+\.?\d* *")
_PICTURE = re.compile(r"\]\(((?:\.\./)?pictures/([^)]+))\)")


def _rounds_to(printed: str, shown: str) -> bool:
    decimals = len(shown.strip().partition(".")[2])
    return bool(abs(float(printed) - float(shown)) <= 0.5 * 10**-decimals * (1 + 1e-9))


def assert_printed(shown: str, printed: str) -> None:
    """The same words, and numbers that agree in every digit that the page shows."""
    found = [(_NUMBER.sub("#", line), _NUMBER.findall(line)) for line in printed.splitlines()]
    for line in set(shown.splitlines()) - {"", "..."}:
        alike = [numbers for words, numbers in found if words == _NUMBER.sub("#", line)]
        expected = _NUMBER.findall(line)
        assert any(all(map(_rounds_to, numbers, expected)) for numbers in alike), (line, printed)


def run_examples(page: Path, folder: Path, needs: str | None = None) -> int:
    """Those that need no other program, or those with `needs`. Returns their number."""
    count, script, printed = 0, "", None
    for note, language, text in _BLOCK.findall(page.read_text()):
        if note.startswith("file"):
            (folder / note.split()[1]).write_text(text)
        elif note == (f"needs: {needs}" if needs else "") and language == "python":
            script, count = script + text, count + 1
        elif note == f"needs: {needs or 'scdmk'}":
            words = ["bash", "-ec", f"PATH={Path(sys.executable).parent}:$PATH\n{text}"]
            printed = subprocess.check_output(
                words, cwd=folder, text=True, stderr=subprocess.STDOUT
            )
            count += 1
        elif note == "prints" and printed is not None:
            assert_printed(text, printed)
    subprocess.run([sys.executable, "-c", script], cwd=folder, check=True)
    return count


def pictures(page: Path, folder: Path) -> dict[Path, Path]:
    """For each picture that the page shows, the file of that name which its examples made."""
    shown = _PICTURE.findall(page.read_text())
    return {page.parent / link: next(folder.rglob(name)) for link, name in shown}


def main(pages: list[Path]) -> None:
    """They share a folder, since one may carry on from another."""
    with tempfile.TemporaryDirectory() as name:
        for page in pages:
            for needs in None, "programs":
                run_examples(page, Path(name), needs)
            for stored, made in pictures(page, Path(name)).items():
                shutil.copy(made, stored)


if __name__ == "__main__":
    main(list(map(Path, sys.argv[1:])))
