# Runs config/paper.yaml, or the study given by --configfile, into results/STUDY.

from scdmk.study.run import layout
from scdmk.study.run.session import Session

session = Session(workflow)
jobs = session.jobs


workdir: session.folder


session.prepare()


report: "workflow/report/workflow.rst"


rule all:
    default_target: True
    input:
        jobs.targets,


include: "workflow/rules/common.smk"
include: "workflow/rules/cases.smk"
include: "workflow/rules/sweeps.smk"
include: "workflow/rules/materials.smk"
include: "workflow/rules/timings.smk"
include: "workflow/rules/outputs.smk"
include: "workflow/rules/reference.smk"


onsuccess:
    session.finish()
