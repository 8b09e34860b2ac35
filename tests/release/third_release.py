"""Made the files in fixtures/answers_0.3.0, one of each kind that is new in that version."""

from helpers import FIXTURES, localize, wells

import scdmk

FOLDER = FIXTURES / "answers_0.3.0"

if __name__ == "__main__":
    FOLDER.mkdir()  # they are never made again
    states = scdmk.solve(wells(2), 10, 4, 3)
    result = scdmk.localize(states)
    answers = {
        "polarization": scdmk.polarization(states),
        "exchange": scdmk.exchange(states, result),
        "band_structure": scdmk.band_structure(result, "G X"),
        "density_of_states": scdmk.density_of_states(result, mesh=6, electrons=3),
        "fermi_surface": scdmk.fermi_surface(result, mesh=6, electrons=3),
        "hoppings": scdmk.hoppings(result),
    }
    for name, answer in answers.items():
        scdmk.save(answer, FOLDER / f"{name}.nc")
    localize(FIXTURES / "spinor.save", "--out", FOLDER / "spinor", "--files=nc")
    for ending in "spinor_centres.xyz", ".spinor.scdmk.json":
        (FOLDER / ending).unlink()
