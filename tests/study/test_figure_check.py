"""The check of the figures passes on every reference, and fails on any damage to a drawing."""

import shutil
from functools import cache

import numpy as np
import pytest
from helpers import FIXTURES, ROOT, wells
from matplotlib.collections import LineCollection, PolyCollection, QuadMesh
from PIL import Image, ImageDraw

import scdmk
from scdmk.core.labelled import Record
from scdmk.io.netcdf import read_record, write_record
from scdmk.plots.output import save_figure
from scdmk.study.run.plan import drawing_settings
from scdmk.study.spec.figure_kinds import KINDS
from scdmk.study.spec.loader import checked_study
from scdmk.study.spec.yaml_source import read_source
from scdmk.study.stages.model import pictures
from scdmk.study.stages.reference import figures
from scdmk.study.stages.reference.drawing import drawing_differences, drawing_of
from scdmk.study.stages.report import figure_data, plot

REFERENCE = ROOT / "results/reference"
STORED = sorted(REFERENCE.glob("*/data/_figures/*.nc"))
ANSWERS = {"band_structure": "band_structure", "dos": "density_of_states", "hoppings": "hoppings"}


@cache
def declared(study):
    return checked_study(read_source(ROOT / f"config/{study}.yaml"))


def data_of(kind):
    """Of the smallest reference figure of that kind, or else from a stored result."""
    if kind == "decay":
        states = scdmk.solve(wells(1), 24, 16, 2)
        return figure_data.decay(Record.from_xarray(scdmk.locality(states, scdmk.localize(states))))
    if kind == "bands":
        return pictures.bands(read_record(FIXTURES / "format_1/gauge.nc"), "a")
    if kind in ANSWERS:
        return read_record(FIXTURES / f"answers_0.3.0/{ANSWERS[kind]}.nc")
    of_kind = [
        path for path in STORED if declared(path.parents[2].name).figures[path.stem].kind == kind
    ]
    return read_record(min(of_kind, key=lambda path: path.stat().st_size))


def turn_over(axes):
    """Each curve, image, surface and shape in turn, upside down and back again."""
    for line in axes.lines[:2]:
        x, y = line.get_data()
        if len(y):
            is_flat = np.ptp(np.nan_to_num(y)) < 0.01 * np.ptp(axes.get_ylim())
            line.set_ydata(1.1 * np.array(y) + 1 if is_flat else np.flip(y))
            yield "curve"
            line.set_data(x, y)
    for image in axes.images:
        values = image.get_array()
        image.set_data(values[::-1])
        yield "image"
        image.set_data(values)
    for collection in axes.collections:
        if type(collection) is QuadMesh:
            values = collection.get_array()
            collection.set_array(values[::-1])
            yield "map"
            collection.set_array(values)
        if type(collection) in (PolyCollection, LineCollection):
            pieces = [path.vertices[:3] for path in collection.get_paths()]
            collection.set_verts([piece * [1, -1] for piece in pieces])
            yield "surface or line set"
            collection.set_verts(pieces)
    for patch in axes.patches[:1]:
        patch.set_height(1.1 * patch.get_height())
        yield "shape"


def mislabel(axes):
    axes.set_xlabel("time")
    yield "x label"
    axes.set_ylim(np.multiply(axes.get_ylim(), 1.01))
    yield "y limits"
    axes.set_xscale("symlog")
    yield "x scale"


@pytest.mark.parametrize("kind", [name for name, kind in KINDS.items() if kind.plot])
@pytest.mark.long
def test_damage_to_each_kind_of_figure_is_found_in_its_panel(kind):
    figure = plot.figure_of(data_of(kind), f"plots.{KINDS[kind].plot}", {})
    sound, first = drawing_of(figure), figure.axes[0]

    def faults():
        return list(drawing_differences(drawing_of(figure), sound))

    assert faults() == []
    damages = 0
    for item in turn_over(first):
        found, damages = faults(), damages + 1
        assert {panel for panel, _ in found} == {"panel 1"}
        assert any(fault.startswith(item) for _, fault in found), item
    assert damages
    for item in mislabel(first):
        assert any(fault.startswith(item) for panel, fault in faults() if panel == "panel 1"), item
    for legend in filter(None, [*figure.legends, first.get_legend()]):
        legend.get_texts()[0].set_text("another")
        assert any("legend entry 1" in fault for _, fault in faults())


@pytest.mark.long
@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parents[2].name}/{path.stem}")
def test_every_reference_figure_is_what_its_data_give_today(path, tmp_path):
    reference, name = path.parents[2], path.stem
    settings = drawing_settings(declared(reference.name), name)
    run = drawn_from(reference, name, settings, tmp_path)
    assert figures.figure_differences(name, settings, run, reference, True) == []


def drawn_from(reference, name, settings, run):
    data = run / f"data/_figures/{name}.nc"
    data.parent.mkdir(parents=True)
    shutil.copy(reference / data.relative_to(run), data)
    plot.draw(
        read_record(data), *(run / f"figures/{name}.{end}" for end in ("png", "pdf")), **settings
    )
    return run


@pytest.mark.long
class TestFigure4:
    name = "fig4_locality_2d"
    png = f"figures/{name}.png"

    @pytest.fixture(autouse=True)
    def folders(self, tmp_path):
        self.settings = drawing_settings(declared("paper"), self.name)
        self.reference = shutil.copytree(REFERENCE / "paper", tmp_path / "reference")
        self.run = drawn_from(self.reference, self.name, self.settings, tmp_path / "run")

    def faults(self, data_agree=True):
        folders = self.run, self.reference
        return "\n".join(figures.figure_differences(self.name, self.settings, *folders, data_agree))

    def reversed_figure(self, *arguments, **settings):
        figure = plot.figure_of(*arguments, **settings)
        figure.axes[0].lines[1].set_ydata(figure.axes[0].lines[1].get_ydata()[::-1])
        return figure

    def test_a_reversed_curve_is_named_and_shown_until_it_is_mended(self, monkeypatch):
        pair = self.run / f"logs/compare/{self.name}.png"
        with monkeypatch.context() as patched:
            patched.setattr(figures, "figure_of", self.reversed_figure)
            said = self.faults()
        assert f"{self.png}: panel 1 ((non-zero fraction)" in said and "curve 2 changed" in said
        with Image.open(pair) as both, Image.open(self.run / self.png) as one:
            assert str(pair) in said and both.width > 2 * one.width
        assert self.faults() == "" and not pair.exists()

    def test_other_data_are_traced_to_their_curve(self):
        path = self.run / f"data/_figures/{self.name}.nc"
        record = read_record(path)
        record["nz_scdm"][20] *= 1.5
        write_record(path, record)
        assert "curve 1 changed" in self.faults(data_agree=False)

    @pytest.mark.parametrize("side", ["run", "reference"])
    @pytest.mark.parametrize("damage", ["emptied", "white", "no panel", "reversed"])
    def test_a_wrong_picture_fails(self, side, damage):
        path = getattr(self, side) / self.png
        if damage == "emptied":
            path.write_bytes(b"")
        elif damage == "reversed":
            data = read_record(self.run / f"data/_figures/{self.name}.nc")
            save_figure(self.reversed_figure(data, **self.settings), [path])
        else:
            picture = Image.open(path)
            box = (0, 0, *picture.size) if damage == "white" else (120, 15, 700, 465)
            ImageDraw.Draw(picture).rectangle(box, "white")
            picture.save(path)
        assert ("empty or damaged" if damage == "emptied" else "panel 1") in self.faults()

    @pytest.mark.parametrize("kept", [0, 5000])
    def test_a_cut_pdf_fails(self, kept):
        path = (self.run / self.png).with_suffix(".pdf")
        path.write_bytes(path.read_bytes()[:kept])
        assert ".pdf is missing, empty or cut short" in self.faults()
