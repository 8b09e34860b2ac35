# Many small points in one process. Points done before are taken from the cache.
use rule stage as sweep_batch with:
    input:
        jobs.inputs("sweep_batch"),
    output:
        rows=layout.BATCH,
    log:
        "logs/sweep_batch/{name}.log",


# One dataset whose dimensions are the swept keys.
use rule stage as sweep with:
    input:
        jobs.inputs("sweep"),
    output:
        sweep=layout.SWEEP,
    log:
        "logs/sweep/{name}.log",
