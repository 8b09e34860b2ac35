# Each kernel beside its baseline. docs/explanation/performance.md gives the method and the results.
# Rows whose programs are missing are marked as not run.

programs:
  wannierberri: python-wannierberri # `make rivals` installs it
  pseudopotentials: [pseudopotentials, /usr/share/espresso/pseudo, /usr/share/wannier90/pseudo]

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
    case:
      <<: *cube
      wells:
        - {position: [0.03, 0.11, 0.07], depth: 4, sigma: 1}
        - {position: [0.21, 0.17, 0.31], depth: 0.5, sigma: 0.8}

  - benchmark: espresso
    size: Si16
    material: &si16
      cell: [[-2.7155, 0, 2.7155], [0, 2.7155, 2.7155], [-2.7155, 2.7155, 0]]
      atoms: [{symbol: Si, position: 0}, {symbol: Si, position: 0.25}]
      repeat: 2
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
      repeat: null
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

  - benchmark: rivals
    size: Al, 14³ k-points
    target: 20
    material: &al
      cell: &fcc [[-0.5, 0, 0.5], [0, 0.5, 0.5], [-0.5, 0.5, 0]]
      scale: 4.05
      atoms: [{symbol: Al, position: 0}]
      pseudopotentials: {Al: Al.pz-vbc.UPF}
      system: {ecutwfc: 18, occupations: smearing, smearing: mv, degauss: 0.02}
      scf_mesh: 8
      kmesh: 14
      nbnd: 12
      path_points: 80
  - benchmark: rivals
    size: AlP, 10³ k-points
    target: 50
    material: &alp
      <<: *al
      scale: 5.463
      atoms: [{symbol: Al, position: 0}, {symbol: P, position: 0.25}]
      pseudopotentials: {Al: Al.pz-vbc.UPF, P: P.ld1}
      system: {ecutwfc: 20}
      scf_mesh: 6
      kmesh: 10
      nbnd: 20
      refine: true

  - benchmark: large_cell
    size: Si128 at Γ
    target: 4
    material: &displaced
      cell: [5.431, 5.431, 5.431]
      atoms:
        - {symbol: Si, position: [0, 0, 0]}
        - {symbol: Si, position: [0, 0.5, 0.5]}
        - {symbol: Si, position: [0.5, 0, 0.5]}
        - {symbol: Si, position: [0.5, 0.5, 0]}
        - {symbol: Si, position: [0.25, 0.25, 0.25]}
        - {symbol: Si, position: [0.25, 0.75, 0.75]}
        - {symbol: Si, position: [0.75, 0.25, 0.75]}
        - {symbol: Si, position: [0.75, 0.75, 0.25]}
      repeat: [4, 2, 2]
      displace: 0.03
      pseudopotentials: {Si: Si.pz-vbc.UPF}
      system: {ecutwfc: 9, nosym: true}
      kmesh: 1
      nbnd: 256
  - benchmark: large_cell
    size: Si512 at Γ
    target: 4
    repeats: 1
    material: {<<: *displaced, repeat: 4, nbnd: 1024}

  - {benchmark: search, size: "Al, 14³ k-points", material: {<<: *al, num_wann: 4}}
  - {benchmark: refine, size: "Al, 14³ k-points", material: &weighted {<<: *al, num_wann: 4, mu: 8, sigma: 4}}
  - {benchmark: refine, size: "Al, 30³ k-points", material: {<<: *weighted, kmesh: 30}}

  - {benchmark: solver_threads, size: Figure 5, case: *cube}
  - {benchmark: orbitals_threads, size: 24³ k-points, case: *many}
  - benchmark: pipeline_threads
    size: TiC, 13 orbitals
    target: 1.6
    material: &tic
      <<: *al
      scale: 4.33
      atoms: [{symbol: Ti, position: 0}, {symbol: C, position: 0.5}]
      pseudopotentials: {Ti: Ti.pz-sp-van_ak.UPF, C: C.pz-rrkjus.UPF}
      system: {<<: *metal, ecutrho: 240}
      kmesh: 13
      nbnd: 32
  - benchmark: pipeline_threads
    size: SrVO₃, 30 orbitals
    target: 1.6
    material:
      <<: *tic
      scale: 1
      cell: [3.84, 3.84, 3.84]
      atoms:
        - {symbol: Sr, position: 0}
        - {symbol: V, position: 0.5}
        - {symbol: O, position: [0, 0.5, 0.5]}
        - {symbol: O, position: [0.5, 0, 0.5]}
        - {symbol: O, position: [0.5, 0.5, 0]}
      pseudopotentials: {Sr: Sr.pbe-nsp-van.UPF, V: V.pbe-sp-van.UPF, O: O.pbe-van_ak.UPF}
      scf_mesh: 4
      kmesh: 9
      nbnd: 68
  - {benchmark: files, size: "Al, 14³ k-points", target: 1/3, material: *al}
  - {benchmark: files, size: TiC, target: 1/3, material: *tic}

  - benchmark: dos_postw90
    size: Cu, 60³ k-points
    target: 10
    material: &dense_cu {<<: *cu, kmesh: 12, nbnd: 20, num_wann: null, mu: null, sigma: null}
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
  - benchmark: sweep
    size: 10,000 lattice points
    target: 1/2
    case:
      cell: 2
      sites: {A: 0, B: 0.5}
      hoppings: [[A, B, [0], "-(1 + d)"], [B, A, [1], "-(1 - d)"]]
      on_site: {A: m, B: -m}
      parameters: {d: 0.1, m: 0}
      kmesh: 32
      bands: 1
      sweep: {d: {from: 0.2, to: 0.8, count: 100}, m: {from: 0, to: 1, count: 100}}

  - benchmark: topology
    size: Z₂ of Kane and Mele's model
    target: 10
    case: &honeycomb
      cell: [[1, 0], [1/2, sqrt(3)/2]]
      sites: {A: 1/3, B: 2/3}
      spinors: true
      on_site: {A: 0.4, B: -0.4}
      hoppings:
        - [A, B, [0, 0], -1]
        - [B, A, [1, 0], -1]
        - [B, A, [0, 1], -1]
        - [A, A, [1, 0], &left [0, 0, 0, 0.1j]]
        - [A, A, [-1, 1], *left]
        - [A, A, [0, -1], *left]
        - [B, B, [1, 0], &right [0, 0, 0, -0.1j]]
        - [B, B, [-1, 1], *right]
        - [B, B, [0, -1], *right]
      kmesh: 4
      bands: 2
  - benchmark: topology
    size: Z₂ of a strong insulator
    target: 10
    case: &strong
      cell: [1, 1, 1]
      sites: {S: 0, P: 0}
      spinors: true
      on_site: {S: 2.5, P: -2.5}
      hoppings:
        - [S, S, [1, 0, 0], -0.5]
        - [S, S, [0, 1, 0], -0.5]
        - [S, S, [0, 0, 1], -0.5]
        - [P, P, [1, 0, 0], 0.5]
        - [P, P, [0, 1, 0], 0.5]
        - [P, P, [0, 0, 1], 0.5]
        - [S, P, [1, 0, 0], [0, 0.5j, 0, 0]]
        - [P, S, [1, 0, 0], [0, 0.5j, 0, 0]]
        - [S, P, [0, 1, 0], [0, 0, 0.5j, 0]]
        - [P, S, [0, 1, 0], [0, 0, 0.5j, 0]]
        - [S, P, [0, 0, 1], [0, 0, 0, 0.5j]]
        - [P, S, [0, 0, 1], [0, 0, 0, 0.5j]]
      kmesh: 4
      bands: 2
  # Haldane's model, 15 cells wide and disordered. Every orbital couples to the next layer.
  - benchmark: surface
    size: 30 orbitals, 200 × 400 points
    target: 5
    case:
      <<: *honeycomb
      spinors: false
      hoppings:
        - [A, B, [0, 0], -1]
        - [B, A, [1, 0], -1]
        - [B, A, [0, 1], -1]
        - [A, A, [1, 0], 0.15j]
        - [A, A, [-1, 1], 0.15j]
        - [A, A, [0, -1], 0.15j]
        - [B, B, [1, 0], -0.15j]
        - [B, B, [-1, 1], -0.15j]
        - [B, B, [0, -1], -0.15j]
      repeat: [15, 1]
      disorder: 0.3
      bands: 1

figures:
  benchmarks: {kind: benchmarks, caption: How many times faster scdmk is than each baseline.}
