"""Runs of ABINIT."""

import numpy as np

from scdmk.study.programs.process import run_program

FCC = "rprim 0 .5 .5 .5 0 .5 .5 .5 0 ntypat 1"
HGH = "/usr/share/abinit/psp/PseudosHGH_pwteter"
POINTS = " ".join(f"{x:.6f}\n" for x in np.random.default_rng(0).random(45))


def abinit(folder, text):
    (folder / "x.abi").write_text(f"{text}\nnstep 60 chksymbreak 0\n")
    run_program(["abinit", "x.abi"], folder, "log")
