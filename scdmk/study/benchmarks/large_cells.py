"""Cells of hundreds of orbitals: against the run that made them, and against an earlier scdmk."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scdmk.io.tables import Row
from scdmk.study.benchmarks.processes import (
    EARLIER,
    Localize,
    alone,
    in_turn,
    linked_blas,
    own_report,
    use_threads,
)
from scdmk.study.programs.espresso import rough_gamma_run
from scdmk.study.programs.process import Usage
from scdmk.study.spec.settings import Crystal

_SAME_SPREAD = 5e-3
_MOST_EXCESS = 0.2  # of the spread over its gauge-invariant part, which no gauge can go below


@contextmanager
def _gamma_run(crystal: Crystal) -> Iterator[tuple[Path, Usage]]:
    use_threads(1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name) / "run"
        yield folder, rough_gamma_run(folder, **crystal)


def large_cell(crystal: Crystal, repeats: int) -> Row:
    with _gamma_run(crystal) as (folder, theirs):
        localize = Localize(folder, "ours")
        ours = alone(localize, repeats)
        excess = localize.printed("spread") / localize.printed("spread_invariant") - 1
    row = own_report("the pw.x run that made the states", theirs, ours, excess, _MOST_EXCESS)
    return row | {"baseline_blas": linked_blas(crystal["pw"][-1])}


def large_cell_earlier(crystal: Crystal, earlier: list[str], repeats: int) -> Row:
    with _gamma_run(crystal) as (folder, _):
        before, now = Localize(folder, "before", program=earlier), Localize(folder, "now")
        theirs, ours = in_turn(before, now, repeats)
        difference = abs(now.printed("spread") / before.printed("spread") - 1)
    return own_report(EARLIER, theirs, ours, difference, _SAME_SPREAD)
