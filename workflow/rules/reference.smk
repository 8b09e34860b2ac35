# Fails if the tables or the plotted data differ from results/reference.
rule compare:
    input:
        jobs.targets,
    log:
        "logs/compare.log",
    conda:
        "../../environment.yml"
    params:
        python=session.python,
        action="compare",
        reference=str(session.reference),
        tolerance=session.loaded.study.tolerance,
    shell:
        "{params.python:q} -m scdmk.study.run.reference {params.action} . {params.reference:q} "
        "{params.tolerance} 2>&1 | tee {log:q} >&2"


# Rewrites results/reference from this run.
use rule compare as reference with:
    log:
        "logs/reference.log",
    params:
        python=session.python,
        action="rewrite",
        reference=str(session.reference),
        tolerance=session.loaded.study.tolerance,
