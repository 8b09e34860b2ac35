# What the orbitals are for: polarization and exact exchange. docs/guides/applications.md has the results.
# Without pw.x, only the models are run.
cases:
  # Three wells to a cell and two filled bands. A long wave slides over them by one cell.
  pump:
    cell: 9
    potential: -cos(6*pi*x/9) - 0.15*cos(2*pi*(x/9 - cycle))
    parameters: {cycle: 0}
    grid: 48
    kmesh: 24
    bands: 2
    selection: auto
    sweep: {cycle: {from: 0, to: 1, count: 37}}
  deep_wells: &wells
    cell: [4, 4]
    wells: [{position: 0, depth: 1.4, sigma: 0.8}]
    grid: 12
    kmesh: 24
    bands: 1
    selection: auto
  shallow_wells: {<<: *wells, wells: [{position: 0, depth: 1, sigma: 0.8}]}

programs: {required: false}

materials:
  # From the centre of inversion to the tetragonal structure, in four equal steps.
  batio3:
    <<: &run {compare: false, path_points: 10}
    cell: [3.992, 3.992, 4.036]
    pseudopotentials: {Ba: Ba-vdb-usp-pbe.UPF, Ti: Ti.pbe-sp-van_ak.UPF, O: O.pbe-van_ak.UPF}
    system: {ecutwfc: 25, ecutrho: 200, input_dft: pbe}
    scf_mesh: 4
    kmesh: 6
    nbnd: 20
    sweep:
      atoms:
        - - {symbol: Ba, position: 0}
          - {symbol: Ti, position: [0.5, 0.5, 0.5]}
          - {symbol: O, position: [0.5, 0.5, 0]}
          - {symbol: O, position: [0.5, 0, 0.5]}
          - {symbol: O, position: [0, 0.5, 0.5]}
        - - {symbol: Ba, position: 0}
          - {symbol: Ti, position: [0.5, 0.5, 0.505375]}
          - {symbol: O, position: [0.5, 0.5, -0.005825]}
          - {symbol: O, position: [0.5, 0, 0.4975]}
          - {symbol: O, position: [0, 0.5, 0.4975]}
        - - {symbol: Ba, position: 0}
          - {symbol: Ti, position: [0.5, 0.5, 0.51075]}
          - {symbol: O, position: [0.5, 0.5, -0.01165]}
          - {symbol: O, position: [0.5, 0, 0.495]}
          - {symbol: O, position: [0, 0.5, 0.495]}
        - - {symbol: Ba, position: 0}
          - {symbol: Ti, position: [0.5, 0.5, 0.516125]}
          - {symbol: O, position: [0.5, 0.5, -0.017475]}
          - {symbol: O, position: [0.5, 0, 0.4925]}
          - {symbol: O, position: [0, 0.5, 0.4925]}
        - - {symbol: Ba, position: 0}
          - {symbol: Ti, position: [0.5, 0.5, 0.5215]}
          - {symbol: O, position: [0.5, 0.5, -0.0233]}
          - {symbol: O, position: [0.5, 0, 0.49]}
          - {symbol: O, position: [0, 0.5, 0.49]}
  diamond: &diamond
    <<: *run
    cell: [[-0.5, 0, 0.5], [0, 0.5, 0.5], [-0.5, 0.5, 0]]
    scale: 3.567
    atoms: [{symbol: C, position: 0}, {symbol: C, position: 0.25}]
    pseudopotentials: {C: C.pz-vbc.UPF}
    system: {ecutwfc: 30}
    scf_mesh: 6
    kmesh: 12
    nbnd: 6
  silicon:
    <<: *diamond
    scale: 5.431
    atoms: [{symbol: Si, position: 0}, {symbol: Si, position: 0.25}]
    pseudopotentials: {Si: Si.pz-vbc.UPF}
    system: {ecutwfc: 16}
  meshes: {<<: *diamond, nbnd: 4, sweep: {kmesh: [4, 6, 8, 10, 12, 16]}}

polarization:
  pump:
  batio3: {lberry: 3}

exchange:
  deep_wells: &tight {tolerance: 1e-5}
  shallow_wells: *tight
  diamond: *tight
  silicon: *tight
  meshes: {double_sum: 1728}

case_figures: false
figures:
  pump:
    kind: centres
    cases: [pump]
    titles: {pump: Two filled bands in a sliding potential}
    caption: The Wannier centres through a pumping cycle, which moves one electron by one cell.
  batio3:
    kind: polarization
    cases: [batio3]
    titles: {batio3: BaTiO₃ along its ferroelectric path}
    caption: The polarization of BaTiO₃ along its ferroelectric path, with the values of pw.x.
  range_models:
    kind: exchange_range
    cases: [deep_wells, shallow_wells]
    titles: {deep_wells: deep wells, shallow_wells: shallow wells}
    caption: The error of the exchange energy of a square lattice, against the range of its pairs.
  range_materials:
    kind: exchange_range
    cases: [diamond, silicon]
    caption: The same for a crystal with a wide gap, and one with a narrow gap.
  time:
    kind: exchange_time
    cases: [meshes]
    titles: {meshes: Exchange energy of diamond}
    caption: The time of the pairs and of the double sum, against the number of k-points.

# Rounding moves the point at which pairs are no longer added, and with it the smallest errors.
tolerances:
  left_out: 0.03
  range: 0.03
  error: 0.1
  pairs: 0.2
  symmetry_error_mev: 0.02
  # The fits of the decay end at the noise of the solver.
  decay_rate: 0.02
  decay_rate_error: 0.3
  decay_exponent: 0.03
  decay_exponent_error: 0.3
