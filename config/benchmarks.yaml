# Each kernel beside its baseline. docs/performance.md gives the method and the results.
# Rows whose programs are missing are marked as not run.

benchmarks:
  - benchmark: selection
    size: 2D, 16×16 supercell
    target: 20
    case: &square
      cell: [6, 6]
      wells: [{position: 0, depth: 4, sigma: 1}]
      grid: 20
      kmesh: 16
      bands: 3
      supercell: 16
  - benchmark: selection
    size: 3D, 2×2×2 supercell
    target: 10
    case: &cube {<<: *square, cell: [6, 6, 6], kmesh: 8, bands: 4, supercell: 2}
  - {benchmark: selection, size: "3D, 4×4×4 supercell", target: 10, case: {<<: *cube, supercell: 4}}

  - {benchmark: orbitals, size: 24³ k-points, target: 1, case: &many {<<: *cube, grid: 10, kmesh: 24}}
  - {benchmark: orbitals_as_printed, size: 24³ k-points, case: *many}

  - {benchmark: solver, size: Figure 5, target: 10, case: *cube}
  - benchmark: solver
    size: no symmetry
    target: 5
    case:
      <<: *cube
      wells:
        - {position: [0.03, 0.11, 0.07], depth: 4, sigma: 1}
        - {position: [0.21, 0.17, 0.31], depth: 0.5, sigma: 0.8}

  - benchmark: espresso
    size: Si16
    target: 10
    material: &si16
      cell: [[-5.431, 0, 5.431], [0, 5.431, 5.431], [-5.431, 5.431, 0]]
      atoms:
        - {symbol: Si, position: [0, 0, 0]}
        - {symbol: Si, position: [0, 0, 0.5]}
        - {symbol: Si, position: [0, 0.5, 0]}
        - {symbol: Si, position: [0, 0.5, 0.5]}
        - {symbol: Si, position: [0.5, 0, 0]}
        - {symbol: Si, position: [0.5, 0, 0.5]}
        - {symbol: Si, position: [0.5, 0.5, 0]}
        - {symbol: Si, position: [0.5, 0.5, 0.5]}
        - {symbol: Si, position: [0.125, 0.125, 0.125]}
        - {symbol: Si, position: [0.125, 0.125, 0.625]}
        - {symbol: Si, position: [0.125, 0.625, 0.125]}
        - {symbol: Si, position: [0.125, 0.625, 0.625]}
        - {symbol: Si, position: [0.625, 0.125, 0.125]}
        - {symbol: Si, position: [0.625, 0.125, 0.625]}
        - {symbol: Si, position: [0.625, 0.625, 0.125]}
        - {symbol: Si, position: [0.625, 0.625, 0.625]}
      pseudopotentials: {Si: Si.pz-vbc.UPF}
      system: {ecutwfc: 25}
      scf_mesh: 2
      kmesh: 3
      nbnd: 32
  - benchmark: default
    size: Si, 8³ k-points
    target: 5
    material:
      <<: *si16
      cell: [[-2.7155, 0, 2.7155], [0, 2.7155, 2.7155], [-2.7155, 2.7155, 0]]
      atoms: [{symbol: Si, position: 0}, {symbol: Si, position: 0.25}]
      scf_mesh: 6
      kmesh: 8
      nbnd: 4
  - {benchmark: default, size: Si16, target: 1, material: *si16}

  - benchmark: minimize
    size: Cu
    target: 10
    material: &cu
      cell: [[-1.805, 0, 1.805], [0, 1.805, 1.805], [-1.805, 1.805, 0]]
      atoms: [{symbol: Cu, position: 0}]
      pseudopotentials: {Cu: Cu.pz-d-rrkjus.UPF}
      system: &metal {ecutwfc: 30, ecutrho: 300, occupations: smearing, smearing: mv, degauss: 0.02}
      scf_mesh: 8
      kmesh: 4
      nbnd: 14
      num_wann: 7
      mu: 17
      sigma: 4
  - benchmark: minimize
    size: Fe, spin up
    target: 10
    material:
      <<: *cu
      cell: [[1.435, 1.435, 1.435], [-1.435, 1.435, 1.435], [-1.435, -1.435, 1.435]]
      atoms: [{symbol: Fe, position: 0}]
      pseudopotentials: {Fe: Fe.pz-nd-rrkjus.UPF}
      system: {<<: *metal, nspin: 2, starting_magnetization(1): 0.5}
      spin: up
      nbnd: 16
      num_wann: 9
      mu: 25
      sigma: 5

  - benchmark: pipeline
    size: Al, 14³ k-points
    target: 10
    material: &al
      cell: [[-2.025, 0, 2.025], [0, 2.025, 2.025], [-2.025, 2.025, 0]]
      atoms: [{symbol: Al, position: 0}]
      pseudopotentials: {Al: Al.pz-vbc.UPF}
      system: {ecutwfc: 18, occupations: smearing, smearing: mv, degauss: 0.02}
      scf_mesh: 8
      kmesh: 14
      nbnd: 12
      projections: Al:s,p
  - benchmark: pipeline
    size: Cu, 12³ k-points
    target: 10
    material: &dense_cu
      {<<: *cu, kmesh: 12, nbnd: 20, num_wann: null, mu: null, sigma: null, projections: "Cu:s,p,d"}
  - {benchmark: search, size: "Al, 14³ k-points", target: 1/2.5, material: {<<: *al, num_wann: 4}}

  - {benchmark: refine, size: "Al, 14³ k-points", material: &weighted {<<: *al, num_wann: 4, mu: 8, sigma: 4}}
  - {benchmark: refine, size: "Al, 30³ k-points", material: {<<: *weighted, kmesh: 30}}
  - benchmark: refine
    size: Al27, 108 orbitals
    material:
      <<: *weighted
      scale: 3
      atoms:
        - {symbol: Al, position: [0, 0, 0]}
        - {symbol: Al, position: [0, 0, 1/3]}
        - {symbol: Al, position: [0, 0, 2/3]}
        - {symbol: Al, position: [0, 1/3, 0]}
        - {symbol: Al, position: [0, 1/3, 1/3]}
        - {symbol: Al, position: [0, 1/3, 2/3]}
        - {symbol: Al, position: [0, 2/3, 0]}
        - {symbol: Al, position: [0, 2/3, 1/3]}
        - {symbol: Al, position: [0, 2/3, 2/3]}
        - {symbol: Al, position: [1/3, 0, 0]}
        - {symbol: Al, position: [1/3, 0, 1/3]}
        - {symbol: Al, position: [1/3, 0, 2/3]}
        - {symbol: Al, position: [1/3, 1/3, 0]}
        - {symbol: Al, position: [1/3, 1/3, 1/3]}
        - {symbol: Al, position: [1/3, 1/3, 2/3]}
        - {symbol: Al, position: [1/3, 2/3, 0]}
        - {symbol: Al, position: [1/3, 2/3, 1/3]}
        - {symbol: Al, position: [1/3, 2/3, 2/3]}
        - {symbol: Al, position: [2/3, 0, 0]}
        - {symbol: Al, position: [2/3, 0, 1/3]}
        - {symbol: Al, position: [2/3, 0, 2/3]}
        - {symbol: Al, position: [2/3, 1/3, 0]}
        - {symbol: Al, position: [2/3, 1/3, 1/3]}
        - {symbol: Al, position: [2/3, 1/3, 2/3]}
        - {symbol: Al, position: [2/3, 2/3, 0]}
        - {symbol: Al, position: [2/3, 2/3, 1/3]}
        - {symbol: Al, position: [2/3, 2/3, 2/3]}
      system: {ecutwfc: 10, occupations: smearing, smearing: mv, degauss: 0.02}
      scf_mesh: 2
      kmesh: 4
      nbnd: 200
      num_wann: 108

  - {benchmark: solver_threads, size: Figure 5, target: 1.6, case: *cube}
  - {benchmark: orbitals_threads, size: 24³ k-points, target: 1.6, case: *many}
  - {benchmark: pipeline_threads, size: "Al, 14³ k-points", target: 1.6, material: *al}
  - {benchmark: pipeline_threads, size: "Cu, 12³ k-points", target: 1.6, material: *dense_cu}

  - {benchmark: dos_postw90, size: "Cu, 60³ k-points", target: 10, material: *dense_cu}
  - {benchmark: dos_wannierberri, size: "Cu, 60³ k-points", target: 2, material: *dense_cu}
  - benchmark: sweep
    size: 100 points
    target: 1/1.5
    case:
      <<: *square
      grid: 32
      kmesh: 8
      supercell: 2
      sweep:
        depth: [4, 4.2, 4.4, 4.6, 4.8, 5, 5.2, 5.4, 5.6, 5.8]
        sigma: [0.8, 0.82, 0.84, 0.86, 0.88, 0.9, 0.92, 0.94, 0.96, 0.98]

figures:
  benchmarks: {kind: benchmarks, caption: How many times faster scdmk is than each baseline.}
