import re
import tomllib

import pytest
from helpers import ROOT
from ruamel.yaml import YAML
from studies import CLEAN, load

from scdmk.errors import InputError, collected_notes
from scdmk.io.tables import read_table, write_table
from scdmk.study.run.plan import plan_study
from scdmk.study.spec.loader import checked_study
from scdmk.study.spec.options import CASE_OPTIONS
from scdmk.study.spec.overrides import overridden
from scdmk.study.spec.settings import Point


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_spellings_give_the_clean_result(tmp_path, encoding):
    text = "# café – 5 °C\n" + CLEAN.replace("[8, 8]", "8.0").replace("0.5", "5e-1")
    text = (
        text.replace("[12, 12]", "012")
        .replace("[6, 6]", "[[6, 0], [0, 12/2]]")
        .replace("\n", "\r\n")
    )
    assert load(tmp_path, text, encoding).cases == load(tmp_path, CLEAN).cases


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("kmesh:", "kmseh:", "line 7: cases.square.kmseh: unknown key; did you mean kmesh?"),
        ("depth", "dept", "line 5: cases.square.wells[1].dept: unknown key; did you mean depth?"),
        (
            "bands: 3",
            "bands: 3\n    quantities: {q: {function: 'f.py:f', unit: x}}",
            "line 9: cases.square.quantities.q.unit: unknown key; did you mean units?",
        ),
        (
            "bands: 3",
            "bands: 3\nfigures: {a: {kind: sweep, fit: cubic}}",
            "line 9: figures.a.fit: 'cubic' is unknown",
        ),
        ("cases", "case", "line 1: case: unknown key; did you mean cases?"),
        (
            "bands: 3",
            "bands: 3\n    grid: 4",
            "line 9: cases.square.grid: this duplicate key repeats line 6",
        ),
        ("    bands", "\tbands", "line 8: bands: YAML allows no tab"),
        ("0.5", ".nan", "line 5: cases.square.wells[1].sigma: '.nan' is not a finite"),
        ("0.5", "NaN", "line 5: cases.square.wells[1].sigma: 'NaN' is not a finite"),
        ("[12, 12]", "[12, 12, 12]", "line 6: cases.square.grid: it has 3 entries"),
        ("[0, 0]", "[0]", "line 5: cases.square.wells[1].position: it has 1 entries"),
        ("bands: 3", "bands: 3\n    shift: [0]", "line 9: cases.square.shift: it has 1 entries"),
        (
            "bands: 3",
            "bands: 3\n    supercell: 3",
            "line 9: cases.square.supercell: the supercell 3×3 does not divide",
        ),
        ("bands: 3", "bands: 145", "line 8: cases.square.bands: 145 bands are more than the 144"),
        ("bands: 3", "bands: true", "line 8: cases.square.bands: True is not"),
        ("    bands: 3\n", "", "line 2: cases.square.bands: this key is missing"),
        ("bands: 3", "bands: 3\n    mu: 1", "line 9: cases.square.mu: give both"),
        ("bands: 3", "bands: 3\n    sweep: {sigmas: [1]}", "did you mean sigma?"),
        (
            "bands: 3",
            "bands: 3\n    sweep:\n      sigma:\n      - 1\n      - -1",
            "line 12: cases.square.sweep.sigma[2]: -1 is not positive",
        ),
        ("bands: 3", "bands: 3\n    sweep: {kmesh: [4, [4, 4]]}", "a value is repeated"),
        (
            "bands: 3",
            f"bands: 3\n    sweep: {{depth: &a {list(range(1, 200))}, grid: *a}}",
            "past the limit of 10,000",
        ),
        ("[8, 8]", "100000", "line 2: cases.square: it needs about"),
        ("square", "../out", "a name becomes a file name"),
        ("square", "$(touch x)", "a name becomes a file name"),
        ("square", "=1+1", "a name becomes a file name"),
        ("bands: 3", "bands: &a [*a]", "aliases expand"),
        ("bands: 3", "bands: " + "[" * 5000, "nest"),
        ("bands: 3", "bands: 3\n" + "#" * 300_000, "larger than the limit"),
        (
            "bands: 3",
            "bands: 3\nfigures: {a: {kind: sweep, case: square}}",
            "line 9: figures.a.case: square does not fit",
        ),
        (
            "bands: 3",
            "bands: 3\nclaims: [{claim: a, paper: b, "
            "measure: condition, cases: [squar], below: 1}]",
            "did you mean square?",
        ),
    ],
    ids=lambda text: text[:20],
)
def test_each_fault_gets_its_line_key_and_cure(tmp_path, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        load(tmp_path, CLEAN.replace(old, new))
    assert "my study.yaml" in str(caught.value) and len(str(caught.value)) < 400


def test_aliases_cannot_explode(tmp_path):
    lines = ["a0: &a0 [1]", *(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]" for n in range(12))]
    with pytest.raises(InputError, match="aliases expand"):
        load(tmp_path, "\n".join(lines))


def test_a_missing_program_is_named_before_any_job(tmp_path):
    text = (ROOT / "config/materials.yaml").read_text().replace("pw: pw.x", "pw: no-such-pw.x")
    with pytest.raises(InputError, match=r"programs\.pw: the program 'no-such-pw\.x' is not found"):
        plan_study(load(tmp_path, text))


@pytest.mark.long
def test_benchmarks_without_their_programs_are_marked(tmp_path):
    text = (ROOT / "config/benchmarks.yaml").read_text()
    text = text.replace("programs:\n", "programs:\n  pw: no-such-pw.x\n")
    calls = list(plan_study(load(tmp_path, text)).benchmark_of.values())
    assert calls.count("benchmarks.row:not_run") == text.count("material:")


def test_cases_share_a_solve_and_requests_grow_with_size(tmp_path):
    text = (
        CLEAN.replace("square:", "square: &a")
        + "  b: {<<: *a, selection: volume}\n  c: {<<: *a, kmesh: 64, grid: 96}\n"
    )
    jobs = plan_study(load(tmp_path, text)).jobs
    small, large = (job.cost for path, job in jobs.items() if "/solve/" in path)
    assert small.threads < large.threads and small.minutes < large.minutes
    assert large.megabytes > 2048 * 3 * 96**2 * 16 / 1e6 > small.megabytes


def test_text_stays_text_in_tables(tmp_path):
    paths = [tmp_path / "t.csv", tmp_path / "t.md"]
    write_table(paths, [{"a": "=cmd|<b>", "b": -1.5}])
    assert read_table(paths[0]) == [{"a": "'=cmd|<b>", "b": "-1.5"}]
    assert r"=cmd\|\<b\>" in paths[1].read_text()


def test_the_conda_environment_and_the_pins_agree_with_pyproject():
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    listed = YAML(typ="safe").load(ROOT / "environment.yml")["dependencies"]
    *from_conda, from_pip = listed
    names = {entry.replace("matplotlib-base", "matplotlib") for entry in from_conda}
    assert names | set(from_pip["pip"]) == {*needed, "python>=3.11", "pip"}
    pinned = re.findall(r"(?m)^(\S+)==", (ROOT / "constraints.txt").read_text().lower())
    assert {entry.split(">")[0] for entry in needed} <= set(pinned)


def test_the_stages_see_the_keys_of_the_schema(tmp_path):
    (point,) = load(tmp_path, CLEAN + "    potential: '1'\n").cases["square"].points
    required = {*Point.__required_keys__, *CASE_OPTIONS.keys.values()}
    assert set(point) == required | {"potential", "parameters"}


@pytest.mark.parametrize("encoding", ["cp1251", "gbk", "cp1252"])
def test_a_guessed_encoding_is_named(tmp_path, encoding):
    word = {"cp1251": "Орбитали", "gbk": "轨道", "cp1252": "café"}[encoding]
    text = CLEAN + f"figures: {{a: {{kind: decay, case: square, caption: {word}}}}}\n"
    with collected_notes() as notes:
        load(tmp_path, text, encoding)
        load(tmp_path, text, "utf-8")
    assert len(notes) == 1 and re.search("my study.yaml, line 9: .* Windows-1252", notes[0])


def changed(folder, *assignments, merges=(), second=None):
    (folder / "a.yaml").write_text(
        CLEAN + "  v1.5: {cell: 6, wells: [], grid: 8, kmesh: 2, bands: 1, sweep: {kmesh: [2]}}\n"
    )
    (folder / "b.yaml").write_text(second or "{}")
    return checked_study(overridden([folder / "a.yaml", folder / "b.yaml"], merges, assignments))


def test_overrides_apply_in_order_and_leave_the_rest(tmp_path):
    cases = changed(
        tmp_path,
        "cases.square.kmesh=[2, 4]",
        "cases.square.wells.1.depth=1e-2",
        "cases.v1.5.sweep.kmesh=[4, 6]",
        merges=["cases={square: {kmesh: 6, grid: 010}}"],
        second="cases: {square: {grid: 14, bands: 1}}",
    ).cases
    (point,) = cases["square"].points
    assert (point["kmesh"], point["grid"], point["bands"]) == ([2, 4], [10, 10], 1)
    assert point["wells"] == [{"position": [0, 0], "depth": 0.01, "sigma": 0.5}]
    assert cases["v1.5"].axes == {"kmesh": [4, 6]}
    assert list(changed(tmp_path, "cases.square=null").cases) == ["v1.5"]


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("cases.square.kmseh=4", "--set cases.square.kmseh: .*did you mean kmesh"),
        ("cases.squar.kmesh=4", "did you mean square"),
        ("cases.square.kmesh=-1", "^--set cases.square.kmesh: .*-1 is not a count"),
        ("cases.square.wells.2.depth=1", "an item from 1 to 1"),
        ("cases.square.bands.x=1", "bands is one value"),
        ("cases.v1.5.kmesh=4", "set the list cases.v1.5.sweep.kmesh"),
        ("cases.square.kmesh", "write KEY=VALUE"),
        ("cases.square.kmesh=[4", "--set cases.square.kmesh.*not valid YAML"),
    ],
)
def test_a_bad_override_is_blamed_and_not_the_file(tmp_path, assignment, message):
    with pytest.raises(InputError, match=message):
        changed(tmp_path, assignment)


def test_a_fault_in_a_second_file_gets_its_line_there(tmp_path):
    with pytest.raises(InputError, match=r"b\.yaml, line 3: cases.square.grid"):
        changed(tmp_path, second="cases:\n  square:\n    grid: no\n")


MATERIAL = """\
materials:
  si:
    cell: 5 5 5
    atoms: [{symbol: Si, position: 0}]
    pseudopotentials: {Si: Si.UPF}
    nbnd: 8
"""


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("kmesh: 4 4 2", [4, 4, 2]),
        ("kmesh: 4x4x2", [4, 4, 2]),
        ("scf_mesh: 4 × 4 × 2", [4, 4, 2]),
        ("scf_mesh: 4,4,2", [4, 4, 2]),
        ("shift: 1/2 0 -0.5", [0.5, 0, -0.5]),
        ("shift: 1 - 0.5", [0.5] * 3),
        ("spin: Up", "up"),
        ("selection: Gamma", "gamma"),
        ("bands: [1, 2, 5-7]", "1,2,5-7"),
        ("orbitals: [Si:s,p, 1:d]", "Si:s,p 1:d"),
        ("orbitals: {Si: [s, p], O: p}", "Si:s,p O:p"),
        ("projections: [Si: s]", "Si:s"),
        (
            "system: {ecutwfc: 1.2d1, degauss: 1D-2, nosym: .true., noinv: .F., smearing: mv}",
            {"ecutwfc": 12, "degauss": 0.01, "nosym": True, "noinv": False, "smearing": "mv"},
        ),
    ],
)
def test_spellings_of_a_material(tmp_path, line, expected):
    key = line.partition(":")[0]
    lines = {"kmesh": "kmesh: 2", "system": "system: {ecutwfc: 9}"} | {key: line}
    text = MATERIAL + "".join(f"    {one}\n" for one in lines.values())
    assert getattr(load(tmp_path, text).materials["si"].points[0], key) == expected


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("    dis_win: [-1, 1]", "line 9: .* goes with `projections`"),
        ("    projections: Si:s\n    dis_win: [-1, null]", "line 10: .* both ends"),
        ("    projections: Si:s\n    dis_win: -1:1\n    dis_froz: [0, 2]", "line 11: .* beyond"),
        ("hoppings: {si: {elements: {t: {orbitals: [1, 2]}}}}", "line 9: .* give it `orbitals`"),
        ("hoppings: {sj: {elements: {t: {orbitals: [1, 2]}}}}", "no such material"),
    ],
)
def test_faults_of_a_named_model(tmp_path, more, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, f"{MATERIAL}    kmesh: 2\n    system: {{ecutwfc: 9}}\n{more}\n")


def test_spellings_of_a_case(tmp_path):
    text = (
        CLEAN.replace("[12, 12]", "12x10")
        .replace("[6, 6]", "6 7")
        .replace("bands: 3", "bands: [2, 3]")
    )
    (point,) = load(tmp_path, text).cases["square"].points
    assert (point["grid"], point["cell"], point["bands"]) == ([12, 10], [[6, 0], [0, 7]], "2-3")
    with pytest.raises(InputError, match="shift"):  # a decimal comma, perhaps
        load(tmp_path, CLEAN + "    shift: 0,5\n")
