# Crystals that were drawn at random after the method was frozen. `make drawn` draws and runs them.
# docs/explanation/comparison.md discusses the results.

materials:
  first: &cheap
    structure: ../results/drawn-structures/first/*.cif
    compare: false
    keep_wavefunctions: false
    # A low cutoff with a smooth edge: these bands are cheap, and are not the converged ones.
    system: {ecutwfc: 30, ecutrho: 150, ecfixed: 30, qcutz: 500, q2sigma: 4}
    path_points: 30
  second:
    <<: *cheap
    structure: ../results/drawn-structures/second/*.cif
  # against_earlier.yaml needs these runs.
  first_Al3Ti-139: {keep_wavefunctions: true}
  first_AlCu2Mn-225: {keep_wavefunctions: true}
  first_AlMgB4-191: {keep_wavefunctions: true}
  first_AuCu-123: {keep_wavefunctions: true}
