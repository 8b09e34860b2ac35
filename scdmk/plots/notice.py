"""What stands in for the picture of a case that could not be localized."""

import textwrap

from matplotlib.figure import Figure

from scdmk.core.labelled import Record
from scdmk.plots.style import PAGE, plain, styled


@styled
def plot_notice(data: Record) -> Figure:
    return plot_words(f"{data.attrs.get('heading', 'Not localized')}: {data.attrs['status']}")


def plot_words(text: str) -> Figure:
    figure = Figure(figsize=(PAGE, 1.2))
    figure.text(0.5, 0.5, plain(textwrap.fill(text, 110)), ha="center", va="center")
    return figure
