from scdmk.study.programs.process import run_program


def test_a_lone_program_does_not_see_the_slurm_step(tmp_path, monkeypatch):
    """Open MPI would look for srun's other ranks, and abort."""
    monkeypatch.setenv("SLURM_STEP_ID", "0")
    monkeypatch.setenv("MINE", "kept")
    run_program(["sh", "-c", "echo ${SLURM_STEP_ID-unset} $MINE"], tmp_path, "log")
    assert (tmp_path / "log").read_text() == "unset kept\n"
