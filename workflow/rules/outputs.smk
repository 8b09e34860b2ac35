# The numbers that a figure shows. CI compares these, not pixels.
use rule stage as figure_data with:
    input:
        jobs.inputs("figure_data"),
    output:
        data=layout.PLOTTED,
    log:
        "logs/figure_data/{name}.log",


# Drawing alone, so that a change of style repeats nothing else.
use rule stage as figure with:
    input:
        jobs.inputs("figure"),
    output:
        png=report(layout.PNG, caption="../report/figure.rst", category="Figures"),
        pdf=layout.PDF,
    log:
        "logs/figure/{name}.log",
    params:
        python=session.python,
        caption=session.caption,


# Summary, claims, notation, materials and benchmarks.
use rule stage as table with:
    input:
        jobs.inputs("table"),
    output:
        csv=report(layout.TABLE, caption="../report/table.rst", category="Tables"),
        markdown=layout.MARKDOWN,
    log:
        "logs/table/{name}.log",


# Gathers the warnings, and fails if no point at all was localized.
use rule stage as outcome with:
    input:
        jobs.inputs("outcome"),
    output:
        notes=layout.OUTCOME,
    log:
        "logs/outcome.log",
