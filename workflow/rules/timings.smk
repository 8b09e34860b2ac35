# Takes every core, and so runs alone.
use rule stage as scaling with:
    input:
        jobs.inputs("scaling"),
    output:
        scaling=layout.SCALING,
    log:
        "logs/scaling.log",


# So does each benchmark.
use rule stage as benchmark_row with:
    input:
        jobs.inputs("benchmark_row"),
    output:
        row=layout.BENCHMARK,
    log:
        "logs/benchmark_row/{name}.log",
