wildcard_constraints:
    name="[^/]+",


localrules:
    all,
    outcome,
    compare,
    reference,


# The pattern of every rule. A job's first input is its settings file, which names the stage and
# holds a digest of the source that it imports; so a change of either runs the job again.
rule stage:
    log:
        "logs/stage.log",
    conda:
        "../../environment.yml"
    threads: jobs.threads
    resources:
        mem_mb=jobs.megabytes,
        runtime=jobs.minutes,
    params:
        python=session.python,
    shell:
        "{params.python:q} -m scdmk.study {input:q} --to {output:q} 2>&1 | tee {log:q} >&2"
