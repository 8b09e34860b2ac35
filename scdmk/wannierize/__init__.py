"""From what a user asks for to a finished localization.

request     every option, declared once; `option_values` checks each value
planning    `make_plan(states, request)`, which makes every decision
plan        the result of that: bands, orbitals, window, route and steps
draft       what the orbitals are to be, from which the route and the steps follow
symmetric   labelled orbitals, where the user has named none
named       the bands and the frozen states of orbitals that the user named
semimetal   evidence that a gap closes between mesh points
spins       two plans that agree, and the moments of the atoms
windows     the windows of a refinement, and its number of orbitals
valence     the valence and semicore shells of the crystal's atoms
unused      the options that have no effect on a plan
pipeline    `run_plan`, which takes the steps
start       the gauge from which a refinement starts
result      the gauge, and the errors that follow from it
notes       what the user must hear about it
band_check  its bands against a band run
"""
