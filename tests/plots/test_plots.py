import io

import numpy as np
import pytest
from helpers import HEXAGONAL, wells
from matplotlib.text import Text

import scdmk
from scdmk.core.labelled import Record
from scdmk.plots.sweeps import plot_sweep


@pytest.mark.parametrize("model", [wells(1), wells(2, cell=HEXAGONAL), wells(3)])
def test_orbitals_in_each_dimension(model):
    states = scdmk.solve(model, 8, 3, 1, shift=0.5)
    figure = scdmk.plot_orbitals(scdmk.orbitals(states, scdmk.select_columns(states)))
    figure.savefig(io.BytesIO())
    assert figure.axes[0].get_title() == "orbital 1" and figure.axes[0].has_data()


@pytest.mark.parametrize(
    ("shape", "maps"), [((1,), 0), ((3,), 0), ((3, 1), 0), ((3, 2), 1), ((2, 4, 3), 2)]
)
def test_lines_for_one_key_maps_for_two_and_panels_for_more(shape, maps):
    keys, values = (
        ["selection", "depth", "sigma"][: len(shape)],
        np.arange(1.0, np.prod(shape) + 1).reshape(shape),
    )
    data = Record().add("gap", " ".join(keys), values, "hartree", "")
    for key, size in zip(keys, shape, strict=True):
        data.add(
            key,
            key,
            [f"$\\x{n}$" for n in range(size)] if key == "selection" else np.arange(size),
            "",
            "",
        )
    figure = plot_sweep(data)
    figure.savefig(io.BytesIO())
    images = [image.get_array() for axes in figure.axes for image in axes.images]
    assert len(images) == maps
    shown = images or [line.get_ydata() for line in figure.axes[0].lines]
    assert sorted(np.ravel(shown)) == sorted(values.flat)


def test_labels_are_words_in_type_of_one_size_and_no_panel_is_empty():
    data = Record().add("num_wann", "num_wann", [1, 2], "1", "")
    data.add("band_error_mev", "num_wann", [1.0, 2.0], "meV", "")
    figure = plot_sweep(data.add("spread_excess", "num_wann", [np.nan] * 2, "%", ""))
    figure.savefig(io.BytesIO())
    (axes,) = figure.axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("orbitals", "band error (meV)")
    assert len({text.get_fontsize() for text in figure.findobj(Text) if text.get_text()}) == 1
