"""Figures to files, with bytes that repeat."""

from collections.abc import Iterable
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from scdmk.io.files import replacing
from scdmk.plots.style import STYLE


def save_figure(figure: Figure, paths: Iterable[Path]) -> None:
    with mpl.rc_context(STYLE):
        for path in paths:
            with replacing(path) as temporary:
                metadata = {"CreationDate": None} if path.suffix == ".pdf" else None
                figure.savefig(temporary, metadata=metadata)
            figure.set_layout_engine("none")  # one layout serves every format
