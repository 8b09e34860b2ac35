# The inputs that depend on the study. Solves and DFT runs are named by a digest of their
# settings, so that cases share them; `plan` knows those names.

import re

session = config["session"]
loaded, plan, current = session.loaded, session.plan, session.current


def one_of(names):
    return "|".join(map(re.escape, names)) or "none"


def states_of(wildcards):
    return f"data/_models/{plan.model_of[wildcards.case]}.nc"


def planned(rule, name):
    """The input of this name, as the plan has it for a job of the rule."""
    return lambda wildcards: plan.job(rule, wildcards[0]).inputs.get(name, [])


def if_planned(rule):
    """The folder that this rule makes for a material, if the material asks for it."""
    return branch(
        lambda wildcards: wildcards.material in plan.names(rule),
        then=f"dft/{rule}/{{material}}",
        otherwise=[],
    )


def kind_of(wildcards):
    return loaded.figures[wildcards.figure].declaration


def if_drawn(**patterns):
    """Those of these inputs that the figure's kind reads, for the cases or materials it names."""

    def inputs(wildcards):
        figure = loaded.figures[wildcards.figure]
        names = {
            "case": [figure.case],
            "model": [plan.model_of.get(figure.case)],
            "result": ["gauge" if figure.case in loaded.cases else "result"],
            "dataset": ["locality" if figure.case in loaded.plain else "sweep"],
            "cases": figure.cases,
            "materials": figure.materials,
        }
        return {name: expand(patterns[name], **names) for name in kind_of(wildcards).reads}

    return unpack(inputs)
