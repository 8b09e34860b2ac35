# Small models by name, as people publish them. scdmk is told the orbitals and nothing else.
# Wannier90 gets the same ones as `projections`, and the best of 4 to 25 windows that were tried on each.
# It needs Quantum ESPRESSO, Wannier90, and conda-forge's `sssp`, which `make sssp` installs.
# docs/explanation/comparison.md discusses the results.

materials:
  cacuo2:
    <<: &run {path_points: 80, compare: false}
    cell: [3.855, 3.855, 3.20]
    atoms:
      - {symbol: Cu, position: 0}
      - &along_x {symbol: O, position: [0.5, 0, 0]}
      - &along_y {symbol: O, position: [0, 0.5, 0]}
      - {symbol: Ca, position: 0.5}
    pseudopotentials: {Cu: &copper Cu_pbe_v1.2.uspp.F.UPF, O: &oxygen O.pbe-van_ak.UPF, Ca: Ca_pbe_v1.uspp.F.UPF}
    system: &oxide {<<: &metal {occupations: smearing, smearing: mv, degauss: 0.02}, ecutwfc: 35, ecutrho: 280}
    scf_mesh: 6
    kmesh: [8, 8, 6]
    nbnd: 30
    orbitals: Cu:dx2-y2
    projections: Cu:dx2-y2
    dis_win: [-2.4, 3.2]
    dis_froz: [-0.3, 0.5]
  lanio2:
    <<: *run
    cell: [3.959, 3.959, 3.375]
    atoms: [{symbol: Ni, position: 0}, *along_x, *along_y, {symbol: La, position: 0.5}]
    pseudopotentials: {Ni: &nickel ni_pbe_v1.4.uspp.F.UPF, O: *oxygen, La: &lanthanum La.GGA-PBE-paw-v1.0.UPF}
    system: *oxide
    scf_mesh: 6
    kmesh: [8, 8, 6]
    nbnd: 40
    orbitals: Ni:dx2-y2
    projections: Ni:dx2-y2
    dis_win: [-1.1, 2]
  la2cuo4:
    <<: *run
    cell: [[-3.79/2, 3.79/2, 13.23/2], [3.79/2, -3.79/2, 13.23/2], [3.79/2, 3.79/2, -13.23/2]]
    atoms:
      - {symbol: Cu, position: 0}
      - &in_plane_x {symbol: O, position: [0, 0.5, 0.5]}
      - &in_plane_y {symbol: O, position: [0.5, 0, 0.5]}
      - {symbol: O, position: [0.182, 0.182, 0]}
      - {symbol: O, position: [-0.182, -0.182, 0]}
      - {symbol: La, position: [0.361, 0.361, 0]}
      - {symbol: La, position: [-0.361, -0.361, 0]}
    pseudopotentials: {Cu: *copper, O: *oxygen, La: *lanthanum}
    system: *oxide
    scf_mesh: 4
    kmesh: 6
    nbnd: 54
    orbitals: Cu:dx2-y2
    # No Wannier90: open_grid.x would ask for 29 GB.
  srvo3:
    <<: *run
    cell: [3.84, 3.84, 3.84]
    atoms:
      - {symbol: V, position: 0}
      - *along_x
      - *along_y
      - &along_z {symbol: O, position: [0, 0, 0.5]}
      - {symbol: Sr, position: 0.5}
    pseudopotentials: {V: v_pbe_v1.4.uspp.F.UPF, O: *oxygen, Sr: &strontium Sr_pbe_v1.uspp.F.UPF}
    system: *oxide
    scf_mesh: 6
    kmesh: 6
    nbnd: 32
    orbitals: V:t2g
    projections: V:t2g
    dis_win: [-1.6, 3]
  lanio3:
    <<: *run
    cell: [3.84, 3.84, 3.84]
    atoms: [{symbol: Ni, position: 0}, *along_x, *along_y, *along_z, {symbol: La, position: 0.5}]
    pseudopotentials: {Ni: *nickel, O: *oxygen, La: *lanthanum}
    system: *oxide
    scf_mesh: 6
    kmesh: 8
    nbnd: 42
    orbitals: Ni:eg
    projections: Ni:eg
    dis_win: [-1.2, 3]
  mos2:
    <<: *run
    cell: [[3.19, 0, 0], [-3.19/2, 3.19*sqrt(3)/2, 0], [0, 0, 12]]
    atoms:
      - {symbol: Mo, position: [0, 0, 0.5]}
      - {symbol: S, position: [2/3, 1/3, 0.5 + 3.130/24]}
      - {symbol: S, position: [2/3, 1/3, 0.5 - 3.130/24]}
    pseudopotentials: {Mo: Mo_ONCV_PBE-1.0.oncvpsp.upf, S: s_pbe_v1.4.uspp.F.UPF}
    system: &sheet {ecutwfc: 35, ecutrho: 200}
    scf_mesh: [6, 6, 1]
    kmesh: [9, 9, 1]
    nbnd: 24
    orbitals: Mo:dz2,dx2-y2,dxy
    projections: Mo:dz2,dx2-y2,dxy
    dis_win: [-1, 3.6]
    iterations: 10 # with more, Wannier90 turns the three orbitals into hybrids
  graphene:
    <<: *run
    cell: [[2.46, 0, 0], [-2.46/2, 2.46*sqrt(3)/2, 0], [0, 0, 10]]
    atoms: [{symbol: C, position: [1/3, 2/3, 0]}, {symbol: C, position: [2/3, 1/3, 0]}]
    pseudopotentials: {C: C.pz-vbc.UPF}
    system: {<<: *metal, ecutwfc: 40}
    kmesh: [12, 12, 1]
    nbnd: 24
    orbitals: C:pz
    projections: C:pz
    dis_win: [-10, 14]
    dis_froz: [-2.9, 3]
  benzene:
    <<: *run
    cell: [11, 11, 8]
    atoms:
      - {symbol: C, position: [0.5, 0.62684, 0.5]}
      - {symbol: C, position: [0.60985, 0.56342, 0.5]}
      - {symbol: C, position: [0.60985, 0.43658, 0.5]}
      - {symbol: C, position: [0.5, 0.37316, 0.5]}
      - {symbol: C, position: [0.39015, 0.43658, 0.5]}
      - {symbol: C, position: [0.39015, 0.56342, 0.5]}
      - {symbol: H, position: [0.5, 0.72567, 0.5]}
      - {symbol: H, position: [0.69544, 0.612835, 0.5]}
      - {symbol: H, position: [0.69544, 0.387165, 0.5]}
      - {symbol: H, position: [0.5, 0.27433, 0.5]}
      - {symbol: H, position: [0.30456, 0.387165, 0.5]}
      - {symbol: H, position: [0.30456, 0.612835, 0.5]}
    pseudopotentials: {C: C.pz-vbc.UPF, H: H.pz-vbc.UPF}
    system: {ecutwfc: 36}
    kmesh: 1
    nbnd: 40
    orbitals: C:pz
    projections: C:pz
    dis_win: [-4, 10]
    dis_froz: [-1, 5.5]

  # Held out: these three had no part in the rule or its constants.
  sr2ruo4:
    <<: *run
    cell: [[-3.862/2, 3.862/2, 12.722/2], [3.862/2, -3.862/2, 12.722/2], [3.862/2, 3.862/2, -12.722/2]]
    atoms:
      - {symbol: Ru, position: 0}
      - *in_plane_x
      - *in_plane_y
      - {symbol: O, position: [0.1619, 0.1619, 0]}
      - {symbol: O, position: [-0.1619, -0.1619, 0]}
      - {symbol: Sr, position: [0.3529, 0.3529, 0]}
      - {symbol: Sr, position: [-0.3529, -0.3529, 0]}
    pseudopotentials: {Ru: Ru_ONCV_PBE-1.0.oncvpsp.upf, O: *oxygen, Sr: *strontium}
    system: *oxide
    scf_mesh: 4
    kmesh: 6
    nbnd: 42
    orbitals: Ru:t2g
    projections: Ru:t2g
    dis_win: [-3.2, 2]
    dis_froz: [-1.5, 0.2]
  wse2:
    <<: *run
    cell: [[3.325, 0, 0], [-3.325/2, 3.325*sqrt(3)/2, 0], [0, 0, 12]]
    atoms:
      - {symbol: W, position: [0, 0, 0.5]}
      - {symbol: Se, position: [2/3, 1/3, 0.5 + 3.363/24]}
      - {symbol: Se, position: [2/3, 1/3, 0.5 - 3.363/24]}
    pseudopotentials: {W: W_pbe_v1.2.uspp.F.UPF, Se: Se_pbe_v1.uspp.F.UPF}
    system: *sheet
    scf_mesh: [6, 6, 1]
    kmesh: [9, 9, 1]
    nbnd: 24
    orbitals: W:dz2,dx2-y2,dxy
    projections: W:dz2,dx2-y2,dxy
    dis_win: [-2, 5.4]
    dis_froz: [-0.5, 2.3]
    iterations: 10
  babio3:
    <<: *run
    cell: [4.35, 4.35, 4.35]
    atoms: [{symbol: Bi, position: 0}, *along_x, *along_y, *along_z, {symbol: Ba, position: 0.5}]
    pseudopotentials: {Bi: Bi_pbe_v1.uspp.F.UPF, O: *oxygen, Ba: Ba-vdb-usp-pbe.UPF}
    system: {<<: *oxide, ecutwfc: 30, ecutrho: 240, input_dft: pbe}
    scf_mesh: 6
    kmesh: 8
    path_points: 60
    nbnd: 28
    orbitals: Bi:s
    projections: Bi:s
    dis_win: [-3, 4]
    dis_froz: [-0.5, 0.5]

hoppings:
  cacuo2:
    source: &dgapy "P. Worm's DGApy at 09cfb87, input/Create_Hk_quasi1D.py"
    elements:
      t: {<<: &first {orbitals: [1, 1], cell: [1, 0, 0]}, published: -0.504}
      t′: {<<: &second {orbitals: [1, 1], cell: [1, 1, 0]}, published: 0.051}
      t″: {<<: &third {orbitals: [1, 1], cell: [2, 0, 0]}, published: -0.046}
  lanio2:
    source: *dgapy
    elements:
      t: {<<: *first, published: -0.389}
      t′: {<<: *second, published: 0.098}
      t″: {<<: *third, published: -0.047}
  la2cuo4:
    source: TRIQS/tutorials, lco_hr.dat
    elements:
      t: {orbitals: [1, 1], cell: [0, 1, 1], published: -0.440}
      t′: {orbitals: [1, 1], cell: [1, 1, 2], published: 0.034}
      t″: {orbitals: [1, 1], cell: [0, 2, 2], published: -0.038}
  srvo3:
    source: TRIQS/solid_dmft, doc/tutorials/correlated_bandstructure/svo_hr.dat
    elements:
      xy along x: {orbitals: [3, 3], cell: [1, 0, 0], published: -0.256}
      xy along z: {orbitals: [3, 3], cell: [0, 0, 1], published: -0.026}
      xy along x + y: {orbitals: [3, 3], cell: [1, 1, 0], published: -0.082}
  lanio3:
    elements:
      z² along z: {orbitals: [1, 1], cell: [0, 0, 1]}
      x² − y² along x: {orbitals: [2, 2], cell: [1, 0, 0]}
      x² − y² along x + y: {orbitals: [2, 2], cell: [1, 1, 0]}
  mos2:
    source: &liu >-
      the third-neighbour fit of Liu et al., Phys. Rev. B 88, 085433, as copied into a script for
      pybinding
    elements:
      t₀: {<<: *first, published: -0.146}
      t₂: {<<: &t2 {orbitals: [1, 2], cell: [1, 0, 0]}, published: 0.506}
      t₁₁: {<<: &t11 {orbitals: [3, 3], cell: [1, 0, 0]}, published: 0.085}
      t₂₂: {<<: &t22 {orbitals: [2, 2], cell: [1, 0, 0]}, published: 0.073}
  graphene:
    source: SymmetricTightBinding.jl at 08b7d3d, examples/dft-wannier90/README.md
    elements:
      t₁: {orbitals: [1, 2], published: -2.857}
      t₂: {<<: *first, published: 0.257}
      t₃: {orbitals: [1, 2], cell: [1, 1, 0], published: -0.250}
  benzene:
    elements: {ortho: {orbitals: [1, 2]}, meta: {orbitals: [1, 3]}, para: {orbitals: [1, 4]}}
  sr2ruo4:
    held_out: true
    source: TRIQS/tprf, sro_hr.dat
    elements:
      xy along x: {orbitals: [3, 3], cell: [0, 1, 1], published: -0.372}
      xz along x: {orbitals: [1, 1], cell: [0, 1, 1], published: -0.308}
      xy along x + y: {orbitals: [3, 3], cell: [1, 1, 2], published: -0.122}
  wse2:
    held_out: true
    source: *liu
    elements:
      t₀: {<<: *first, published: -0.146}
      t₂: {<<: *t2, published: 0.507}
      t₁₁: {<<: *t11, published: 0.117}
      t₂₂: {<<: *t22, published: 0.015}
  babio3:
    held_out: true
    elements: {t: *first, t′: *second, t″: *third}

case_figures: false
figures:
  bands:
    kind: material_bands
    materials: [cacuo2, la2cuo4, lanio2, srvo3, lanio3, mos2]
    titles:
      cacuo2: "CaCuO₂: Cu x² − y²"
      lanio2: "LaNiO₂: Ni x² − y²"
      srvo3: "SrVO₃: V t2g"
      lanio3: "LaNiO₃: Ni eg"
      mos2: "MoS₂: Mo z², x² − y², xy"
      la2cuo4: "La₂CuO₄: Cu x² − y²"
    caption: The bands of named models over those of pw.x, for the crystals that shaped the rule.
  held_out:
    kind: material_bands
    materials: [sr2ruo4, wse2, babio3]
    titles: {sr2ruo4: "Sr₂RuO₄: Ru t2g", babio3: "BaBiO₃: Bi s", wse2: "WSe₂: W z², x² − y², xy"}
    caption: The same for the crystals that were held out.

# pw.x converges differently from one processor to the next, which the errors feel most.
tolerance: 0.02
tolerances: {wannier90: 0.1, wannier90_error_mev: 0.3, iterations: 0.5}
