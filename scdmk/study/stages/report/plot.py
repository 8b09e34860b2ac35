"""From plotted data to a figure's files."""

from pathlib import Path

from scdmk.core.labelled import Record
from scdmk.plots.notice import plot_notice
from scdmk.plots.output import save_figure
from scdmk.study.run.digest import resolve
from scdmk.study.stages.status import failure


def draw(data: Record, png: Path, pdf: Path, plot: str, titles: dict[str, str]) -> None:
    data.attrs["titles"] = titles
    save_figure((plot_notice if failure(data) else resolve(plot))(data), [png, pdf])
