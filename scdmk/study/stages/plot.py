"""From plotted data to a figure's files."""

from scdmk.plots.notice import plot_notice
from scdmk.plots.output import save_figure
from scdmk.study.run.task import Task, failure, resolve


def plot(task: Task) -> None:
    (data,) = task.records()
    draw = plot_notice if failure(data) else resolve(task.settings["plot"])
    save_figure(draw(data), task.outputs)
