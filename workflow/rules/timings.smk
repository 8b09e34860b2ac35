# Takes every core, and so runs alone.
use rule stage as scaling with:
    input:
        settings=current("settings/scaling.json"),
    output:
        scaling="data/_scaling.nc",
    log:
        "logs/scaling.log",
    params:
        call="stages.model.scaling:scale",


# So does each benchmark. Its function is in scdmk/study/benchmarks, under its own name.
use rule stage as benchmark_row with:
    input:
        settings=current("settings/benchmark_row/{row}.json"),
        mesh_run=planned("benchmark_row", "mesh_run"),
        path_run=planned("benchmark_row", "path_run"),
    output:
        row="cache/benchmarks/{row}.json",
    log:
        "logs/benchmark_row/{row}.log",
    params:
        call=lambda wildcards: plan.benchmark_of[wildcards.row],
