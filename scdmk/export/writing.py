"""Writes each file of a result."""

import os
import re
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from scdmk.core.labelled import Record
from scdmk.core.progress import begin
from scdmk.core.units import EV_PER_HARTREE, LABORATORY
from scdmk.datasets.band_pictures import band_picture
from scdmk.datasets.pictures import distinct_orbitals, material_picture, material_windows
from scdmk.datasets.records import overlaps_record
from scdmk.export.kinds import FileSet
from scdmk.export.manifest import Identity
from scdmk.io.dft.espresso.pw_input import pw2wannier_input
from scdmk.io.files import write_parts
from scdmk.io.netcdf import write_record
from scdmk.io.volumes import Volume, write_cube, write_xsf
from scdmk.io.wannier90.chk import write_chk
from scdmk.io.wannier90.eig import write_eig
from scdmk.io.wannier90.gauge_files import write_amn, write_u_matrices
from scdmk.io.wannier90.hr import write_hr, write_tb, write_wsvec
from scdmk.io.wannier90.mmn import write_mmn
from scdmk.io.wannier90.neighbour_order import half_order
from scdmk.io.wannier90.win import win_text
from scdmk.io.wannier90.win_content import centres_text, excluded_bands, win_content
from scdmk.overlaps.matrices import Overlaps
from scdmk.overlaps.spread import Spread
from scdmk.properties.interpolation import TightBinding
from scdmk.properties.position import position_matrices
from scdmk.states.bloch import BlochStates
from scdmk.wannierize.result import Localization

_USUAL_SPREAD = 9.0  # bohr², for the size of pictures when the spreads are unknown


class Export:
    def __init__(self, result: Localization, record: Record, files: FileSet) -> None:
        """`record` is the content of SEED.nc."""
        self.result = result
        self.states = result.states
        self.record = record
        self.files = files

    def write(self, source: BlochStates) -> list[str]:
        """`source` are the states as they were read. Returns notes for the user."""
        files = self.files
        identity = Identity.of(source, self.result)
        return files.seed.store(files.endings, self._write, identity, files.request.fold_replicas)

    def _write(self, ending: str, path: Path) -> None:
        begin("drawing" if ending.endswith(".png") else "writing files")
        if volume := re.fullmatch(r"_(\d+)\.(cube|xsf)", ending):
            write_volume = write_cube if volume[2] == "cube" else write_xsf
            return write_volume(path, self._volume(int(volume[1]) - 1))
        writers = {
            "_centres.xyz": self._centres,
            ".amn": self._amn,
            "_u_dis.mat": self._u_dis,
            "_u.mat": self._u,
            ".eig": self._eig,
            "_hr.dat": self._hr,
            "_wsvec.dat": self._wsvec,
            ".mmn": self._mmn,
            "_tb.dat": self._tb,
            ".chk": self._chk,
            ".kshell": self._kshell,
            ".pw2wan": self._pw2wan,
            ".win": self._win,
            ".nc": self._netcdf,
            "_orbitals.png": self._orbitals_picture,
            "_bands.png": self._bands_picture,
        }
        writers[ending](path)

    @property
    def _model(self) -> TightBinding:
        assert self.result.tight_binding is not None
        return self.result.tight_binding

    @cached_property
    def _orbital_overlaps(self) -> tuple[Overlaps, Spread]:
        assert self.result.overlaps is not None and self.result.spread is not None
        return self.result.overlaps.rotated(self.result.unitary), self.result.spread

    def _centres(self, path: Path) -> None:
        kind = "Selected points"
        if self.result.spread:
            kind = "Wannier centres"
        elif self.result.approximate:
            kind = "Approximate centres"
        write_parts(path, [centres_text(self.states, self.result.centres, kind)])

    def _amn(self, path: Path) -> None:
        write_amn(path, self.result.unitary)

    def _u_dis(self, path: Path) -> None:
        write_u_matrices(path, self.states.kmesh.points, self.result.unitary)

    def _u(self, path: Path) -> None:
        """For entangled bands the whole gauge is in _u_dis.mat."""
        unitary = self.result.unitary
        kpoints, bands, orbitals = unitary.shape
        if orbitals < bands:
            unitary = np.tile(np.eye(orbitals, dtype=complex), (kpoints, 1, 1))
        write_u_matrices(path, self.states.kmesh.points, unitary)

    def _eig(self, path: Path) -> None:
        assert self.states.energies is not None
        write_eig(path, self.states.energies)

    def _hr(self, path: Path) -> None:
        write_hr(path, self._model, self.files.request.fold_replicas)

    def _wsvec(self, path: Path) -> None:
        write_wsvec(path, self._model, self.files.request.fold_replicas)

    def _mmn(self, path: Path) -> None:
        overlaps = self.result.overlaps
        assert overlaps is not None
        if self.files.gamma_only:
            (half,) = half_order(self.states.lattice, overlaps.kmesh, overlaps.neighbours)
            return write_mmn(path, overlaps, half)
        write_mmn(path, overlaps)

    def _tb(self, path: Path) -> None:
        positions = position_matrices(*self._orbital_overlaps)
        write_tb(path, self._model, positions, self.files.request.fold_replicas)

    def _chk(self, path: Path) -> None:
        overlaps, measured = self._orbital_overlaps
        # Its readers choose the periodic images by its centres.
        on_sites = replace(measured, centres=self.result.sites)
        excluded = excluded_bands(self.states)
        write_chk(
            path,
            self.states.lattice,
            excluded,
            self.result.unitary,
            overlaps,
            on_sites,
            self.files.gamma_only,
        )

    @cached_property
    def _wannier90_input(self) -> tuple[dict[str, object], dict[str, list[str]], str]:
        # Wannier90 takes the principal branch of the logarithm, unless it is told the centres.
        measured = self.result.spread
        needs_guides = measured is not None and abs(measured.angles).max() > np.pi - 1e-3
        guides = self.result.centres if needs_guides else None
        files = self.files
        version = files.request.wannier90_version or 3
        return win_content(
            self.states, files.num_wann, files.neighbours, guides, files.gamma_only, version
        )

    def _win(self, path: Path) -> None:
        settings, blocks, _ = self._wannier90_input
        write_parts(path, [win_text(settings, blocks)])

    def _kshell(self, path: Path) -> None:
        _, _, shells = self._wannier90_input
        write_parts(path, [shells])

    def _pw2wan(self, path: Path) -> None:
        origin = self.states.origin
        assert origin.path is not None
        text = pw2wannier_input(origin.path, self.files.seed.name, origin.spin)
        write_parts(path, [os.fsencode(text)])  # it holds paths

    def _netcdf(self, path: Path) -> None:
        record = self.record
        if "mmn" in self.files.kinds:
            record = record | overlaps_record(self.result, LABORATORY)
        write_record(path, record)

    @cached_property
    def _boxes(self) -> Record:
        begin("orbitals in real space")
        result = self.result
        known = result.spread or result.approximate
        widest = _USUAL_SPREAD if known is None else known.spreads.max()
        return material_windows(self.states, result.unitary, result.centres, widest)

    def _volume(self, orbital: int) -> Volume:
        boxes = self._boxes
        inside = boxes["site_orbital"] == orbital + 1
        return Volume(
            name=f"orbital {orbital + 1}",
            values=boxes["window"][orbital],
            origin=boxes["window_origin"][orbital],
            steps=boxes["window_step"],
            symbols=boxes["site_symbol"][inside],
            positions=boxes["site_position"][inside],
        )

    def _orbitals_picture(self, path: Path) -> None:
        from scdmk.plots.material_orbitals import plot_material_orbitals
        from scdmk.plots.output import save_figure

        picture = material_picture(self._boxes, self.record) | distinct_orbitals(self.record)
        save_figure(plot_material_orbitals(picture), [path])

    def _bands_picture(self, path: Path) -> None:
        from scdmk.plots.band_structure import plot_band_structure
        from scdmk.plots.output import save_figure

        kpoints = exact = None
        if (true_bands := self.result.true_bands) is not None:
            kpoints, exact = true_bands[0], true_bands[1] * EV_PER_HARTREE
        save_figure(plot_band_structure(band_picture(self.record, kpoints, exact)), [path])
