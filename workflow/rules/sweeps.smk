# Many small points in one process. Points done before are taken from cache/points.
use rule stage as sweep_batch with:
    input:
        settings=current("settings/sweep_batch/{batch}.json"),
        states=planned("sweep_batch", "states"),
    output:
        rows="cache/batches/{batch}.json",
    log:
        "logs/sweep_batch/{batch}.log",
    params:
        call="stages.model.sweep:run_batch",


# One dataset whose dimensions are the swept keys.
use rule stage as sweep with:
    input:
        settings=current("settings/sweep/{case}.json"),
        batches=planned("sweep", "batches"),
    output:
        sweep="data/{case}/sweep.nc",
    log:
        "logs/sweep/{case}.log",
    params:
        call="stages.report.collect:collect",
