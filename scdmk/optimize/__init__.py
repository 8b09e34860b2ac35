"""From a gauge to a better one.

lbfgs         the descent that both methods use
manifold      how a gauge may change, and how stiff those changes are
spreads       the smooth spread, from the irreducible k-points
hoppings      the penalty on long hoppings, with its gradient
minimization  maximal localization within a subspace
refinement    disentanglement and localization in one step
"""
