"""States that do not belong to their description are refused, and never unfolded."""

import os
import re
import shutil
import time

import numpy as np
import pytest
from helpers import FIXTURES

import scdmk
from scdmk.io.dft.espresso import wfc


def edited(folder, name, *changes):
    save = shutil.copytree(FIXTURES / name, folder / name)
    xml = save / "data-file-schema.xml"
    text = xml.read_text()
    for pattern, replacement in changes:
        text, count = re.subn(pattern, replacement, text, flags=re.DOTALL)
        assert count, pattern
    xml.write_text(text)
    for path in save.iterdir():
        path.touch()
    return save


MINIMAL = r"<disk_io>\w+", "<disk_io>minimal"


@pytest.mark.parametrize(
    "changes",
    [
        [(r"<disk_io>\w+", "<disk_io>nowf")],
        [MINIMAL, (r'(<creator[^>]*VERSION=")[^"]*', r"\g<1>7.3.1")],
        [
            ("<wf_collected>true</wf_collected>", ""),
            ("</convergence_info>", "<wf_collected>false</wf_collected></convergence_info>"),
        ],
    ],
)
def test_a_run_that_wrote_no_states(tmp_path, changes):
    with pytest.raises(scdmk.ScdmkError, match="any beside it are of an earlier run"):
        scdmk.read_states(edited(tmp_path, "reduced.save", *changes))


def test_older_versions_wrote_them_with_minimal_disk_io(tmp_path):
    assert scdmk.read_states(edited(tmp_path, "reduced.save", MINIMAL)).n_bands == 4


def test_states_of_two_builds_and_old_states(tmp_path):
    save = edited(tmp_path, "si.save")
    os.utime(save / "wfc3.dat", (time.time() - 7200,) * 2)
    with pytest.warns(UserWarning, match="wfc3.dat is 120 minutes older"):
        scdmk.read_states(save)
    (save / "wfc1.hdf5").write_bytes(b"")
    with pytest.raises(scdmk.ScdmkError, match=r"both \.dat and \.hdf5"):
        scdmk.read_states(save)


@pytest.mark.parametrize(("shift", "outcome"), [(0.05, pytest.raises), (0.012, pytest.warns)])
@pytest.mark.parametrize("file", ["wfc1.dat", "wfc3.dat"])
def test_states_that_lack_the_listed_symmetry(monkeypatch, shift, outcome, file):
    """Those of one k-point, moved in space."""

    def moved(path, *arguments, read=wfc.read_wfc):
        miller, values = read(path, *arguments)
        return miller, values * np.exp(2j * np.pi * shift * miller[:, 0] * (path.name == file))

    monkeypatch.setattr(wfc, "read_wfc", moved)
    kind = scdmk.ScdmkError if outcome is pytest.raises else UserWarning
    with outcome(kind, match="its states lack the symmetry of operation"):
        scdmk.read_states(FIXTURES / "reduced.save")
