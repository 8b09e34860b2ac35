"""The symmetry of a crystal, and what it does to k-points, Bloch states and orbitals.

An operation maps fractional points x to R x + t, with or without time reversal.

    states     ψ′(x) = S ψ(R x + t), conjugated first if reversed; S turns a spinor
    k-points   k′ = ±Rᵀ k, with the minus sign if reversed
    bands      ψ′_k = ψ_k′ d, where d is the sewing matrix
    orbitals   each becomes a sum of others, by a matrix D
    gauges     U_k′ = d U_k D*, for orbitals that keep the symmetry

Read in this order:

    operations     the maps, and their action on atoms and spins
    unfolding      a whole mesh from its irreducible points
    sewing         the images of states, and d
    search         the operations of a DFT run that lists none
    grid_maps      the operations of a model's potential
    related_pairs  which overlaps M(k, b) follow from others
    orbitals       D for atomic orbitals
    cosets         means over a group, in a few steps
    gauge          gauges that are known from their irreducible points
    elements       an operator on the whole mesh, from a few of its elements
    filters        scaling its hoppings
    stand_ins      such a gauge, where the bands lack a state of some symmetry
"""
