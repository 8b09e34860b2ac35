include: "common.smk"


wildcard_constraints:
    case=one_of(loaded.cases),
    figure=one_of(loaded.figures),
    material=one_of(plan.names("comparison")),
    crystal=one_of(plan.names("crystal")),
    magnet=one_of(plan.names("magnet")),
    swept=one_of(loaded.swept_materials),
    applied=one_of([*loaded.study.polarization, *loaded.study.exchange]),
    model=one_of(plan.names("solve")),
    batch=one_of(plan.names("sweep_batch")),
    row=one_of(plan.names("benchmark_row")),
    run="[0-9a-f]+",


rule all:
    default_target: not session.is_module
    input:
        models=expand("data/_models/{model}.nc", model=plan.names("solve")),
        cases=expand(
            "data/{case}/{stage}.nc", case=loaded.plain, stage=["columns", "gauge", "locality"]
        ),
        checks=expand("data/{case}/checks.nc", case=loaded.claimed("checks")),
        sweeps=expand("data/{case}/sweep.nc", case=loaded.sweeps),
        wholes=expand("data/{case}/global.nc", case=plan.names("global_problem")),
        scaling=["data/_scaling.nc"] if loaded.scaling else [],
        materials=expand("data/{material}/comparison.nc", material=loaded.samples),
        material_sweeps=expand("data/{swept}/sweep.nc", swept=loaded.swept_materials),
        plotted=expand("data/_figures/{figure}.nc", figure=loaded.figures),
        figures=expand("figures/{figure}.{format}", figure=loaded.figures, format=["png", "pdf"]),
        tables=expand("tables/{table}.{format}", table=loaded.tables, format=["csv", "md"]),
        article="article.pdf",
    localrule: True


# The pattern of every other rule. It calls the function `call` of scdmk.study, with the rule's
# inputs, outputs and settings as named arguments. The settings file also holds a digest of the
# source that this function imports, so a change of either runs the job again.
rule stage:
    log:
        "logs/stage.log",
    conda:
        "../../environment.yml"
    threads: session.threads
    resources:
        mem_mb=session.megabytes,
        runtime=session.minutes,
    params:
        python=session.python,
        call="",
        files=session.files,
    shell:
        "{params.python:q} -m scdmk.study {params.call:q} {params.files:q} 2>&1 | tee {log:q} >&2"


include: "cases.smk"
include: "sweeps.smk"
include: "materials.smk"
include: "applications.smk"
include: "timings.smk"
include: "figures.smk"
include: "tables.smk"
include: "article.smk"
include: "reference.smk"


session.prepare(rules)
