# Every rule that needs no other program, at toy sizes. The numbers mean little.

cases:
  line: &line
    cell: 6
    wells: [{position: 0, depth: 4, sigma: 1}]
    grid: 16
    kmesh: 8
    bands: 2
  square:
    <<: *line
    cell: [6, 6]
    grid: 10
    kmesh: 4
    bands: 3
    sweep: {supercell: [1, 2, 4]}

scaling: {case: *line, kmeshes: [4, 8, 16], repeats: 1}

polarization: [line]
exchange: [square]

benchmarks:
  - {benchmark: selection, size: 1D, case: *line, repeats: 1}

case_figures: false
figures:
  orbitals: {kind: orbitals, case: line, caption: The orbitals of a chain of wells.}
  supercell: {kind: supercell, case: square, caption: Locality against the local supercell.}
  scaling: {kind: scaling, caption: Time against the number of k-points.}

claims:
  - {claim: Translates are orthonormal, paper: exact, measure: orthonormality, cases: [line], below: 1e-6}
