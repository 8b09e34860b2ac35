"""Small studies, for the tests of the workflow."""

import re

from helpers import run

LINE = """\
cases:
  a: &a
    cell: 6
    wells: [{position: 0, depth: 4, sigma: 1}]
    grid: 16
    kmesh: 8
    bands: 2
"""
SQUARE = (
    LINE.replace("cell: 6", "cell: [6, 6]")
    .replace("grid: 16", "grid: 12")
    .replace("kmesh: 8", "kmesh: 4")
)
PLAIN = "case_figures: false\n"


def study(folder, text, *words, **options):
    (folder / "my study.yaml").write_text(text)
    return run("run", "my study.yaml", "--out", "out dir", *words, cwd=folder, **options)


def rules_run(output):
    return set(re.findall(r"Finished jobid: \d+ \(Rule: (\w+)\)", output)) - {"all"}
