# `scdmk localize` on 36 crystals, at a k-spacing of 0.2/Å, against a band run of each. No entry
# tunes scdmk: they give a structure, a cutoff, and about twice as many bands as orbitals.
# Entries with `rivals` also run the two best other methods, whose programs `make rivals` installs.
# docs/explanation/comparison.md discusses the results.

programs:
  wannierberri: python-wannierberri # `make rivals` installs it
  pseudopotentials: [pseudopotentials, /usr/share/espresso/pseudo, /usr/share/wannier90/pseudo]

materials:
  na:
    <<: &run {scf_mesh: 8, kspacing: 0.2, path_points: 80, compare: false}
    cell: &bcc [[0.5, 0.5, 0.5], [-0.5, 0.5, 0.5], [-0.5, -0.5, 0.5]]
    scale: 4.23
    atoms: [{symbol: Na, position: 0}]
    pseudopotentials: {Na: Na.pz-n-vbc.UPF}
    system: {<<: &metal {occupations: smearing, smearing: mv, degauss: 0.02}, ecutwfc: 12}
    nbnd: 12
  mg:
    <<: *run
    cell: [[3.21, 0, 0], [-3.21/2, 3.21*sqrt(3)/2, 0], [0, 0, 5.21]]
    atoms: [{symbol: Mg, position: [1/3, 2/3, 1/4]}, {symbol: Mg, position: [2/3, 1/3, 3/4]}]
    pseudopotentials: {Mg: Mg.pz-n-vbc.UPF}
    system: {<<: *metal, ecutwfc: 14}
    scf_mesh: [8, 8, 5]
    nbnd: 20
  al:
    <<: *run
    cell: &fcc [[-0.5, 0, 0.5], [0, 0.5, 0.5], [-0.5, 0.5, 0]]
    scale: 4.05
    atoms: [{symbol: Al, position: 0}]
    pseudopotentials: {Al: Al.pz-vbc.UPF}
    system: {<<: *metal, ecutwfc: 18}
    nbnd: 12
    rivals: true
  ti:
    <<: *run
    cell: [[2.95, 0, 0], [-2.95/2, 2.95*sqrt(3)/2, 0], [0, 0, 4.68]]
    atoms: [{symbol: Ti, position: [1/3, 2/3, 1/4]}, {symbol: Ti, position: [2/3, 1/3, 3/4]}]
    pseudopotentials: {Ti: Ti.pz-sp-van_ak.UPF}
    system: &soft_metal {<<: [*metal, &ultrasoft {ecutwfc: 30, ecutrho: 240}]}
    scf_mesh: [8, 8, 5]
    nbnd: 44
  v:
    <<: *run
    cell: *bcc
    scale: 3.03
    atoms: [{symbol: V, position: 0}]
    pseudopotentials: {V: V.pbe-sp-van.UPF}
    system: *soft_metal
    nbnd: 24
  fe_up: &fe
    <<: *run
    cell: *bcc
    scale: 2.87
    atoms: [{symbol: Fe, position: 0}]
    pseudopotentials: {Fe: Fe.pz-nd-rrkjus.UPF}
    system: {<<: *soft_metal, nspin: 2, starting_magnetization(1): 0.5}
    nbnd: 20
    spin: up
  fe_down: {<<: *fe, spin: down}
  ni_up: &ni
    <<: *fe
    cell: *fcc
    scale: 3.52
    atoms: [{symbol: Ni, position: 0}]
    pseudopotentials: {Ni: Ni.pz-nd-rrkjus.UPF}
  ni_down: {<<: *ni, spin: down}
  cu:
    <<: *run
    cell: *fcc
    scale: 3.61
    atoms: [{symbol: Cu, position: 0}]
    pseudopotentials: {Cu: Cu.pz-d-rrkjus.UPF}
    system: *soft_metal
    nbnd: 20
  w:
    <<: *run
    cell: *bcc
    scale: 3.165
    atoms: [{symbol: W, position: 0}]
    pseudopotentials: {W: W_pbe_v1.2.uspp.F.UPF}
    system: *soft_metal
    nbnd: 24
  au:
    <<: *run
    cell: *fcc
    scale: 4.08
    atoms: [{symbol: Au, position: 0}]
    pseudopotentials: {Au: Au.pz-rrkjus_aewfc.UPF}
    system: *soft_metal
    nbnd: 20
  pb:
    <<: *run
    cell: *fcc
    scale: 4.95
    atoms: [{symbol: Pb, position: 0}]
    pseudopotentials: {Pb: Pb.pz-d-van.UPF}
    system: *soft_metal
    nbnd: 17
  pt:
    <<: *run
    cell: *fcc
    scale: 3.92
    atoms: [{symbol: Pt, position: 0}]
    pseudopotentials: {Pt: Pt.rel-pz-n-rrkjus.UPF}
    system: {<<: *soft_metal, noncolin: true, lspinorb: true}
    nbnd: 40
  nial:
    <<: *run
    cell: [2.887, 2.887, 2.887]
    atoms: [{symbol: Ni, position: 0}, {symbol: Al, position: 0.5}]
    pseudopotentials: {Ni: Ni.pz-nd-rrkjus.UPF, Al: Al.pz-vbc.UPF}
    system: *soft_metal
    nbnd: 28
  tic:
    <<: *run
    cell: *fcc
    scale: 4.33
    atoms: [{symbol: Ti, position: 0}, {symbol: C, position: 0.5}]
    pseudopotentials: {Ti: Ti.pz-sp-van_ak.UPF, C: C.pz-rrkjus.UPF}
    system: *soft_metal
    nbnd: 32
  mgb2:
    <<: *run
    cell: [[3.08, 0, 0], [-3.08/2, 3.08*sqrt(3)/2, 0], [0, 0, 3.52]]
    atoms:
      - {symbol: Mg, position: 0}
      - {symbol: B, position: [1/3, 2/3, 1/2]}
      - {symbol: B, position: [2/3, 1/3, 1/2]}
    pseudopotentials: {Mg: Mg.pz-n-vbc.UPF, B: B.pz-vbc.UPF}
    system: {<<: *metal, ecutwfc: 30}
    scf_mesh: 6
    nbnd: 26
  graphene:
    <<: *run
    cell: [[2.46, 0, 0], [-2.46/2, 2.46*sqrt(3)/2, 0], [0, 0, 10]]
    atoms: [{symbol: C, position: [1/3, 2/3, 0]}, {symbol: C, position: [2/3, 1/3, 0]}]
    pseudopotentials: {C: C.pz-vbc.UPF}
    system: {<<: *metal, ecutwfc: 40}
    scf_mesh: [9, 9, 1]
    nbnd: 36 # the vacuum has bands of its own
    rivals: true
  srvo3:
    <<: *run
    cell: [3.84, 3.84, 3.84]
    atoms:
      - {symbol: Sr, position: 0}
      - {symbol: V, position: 0.5}
      - &o1 {symbol: O, position: [0, 0.5, 0.5]}
      - &o2 {symbol: O, position: [0.5, 0, 0.5]}
      - &o3 {symbol: O, position: [0.5, 0.5, 0]}
    pseudopotentials: {Sr: Sr.pbe-nsp-van.UPF, V: V.pbe-sp-van.UPF, O: O.pbe-van_ak.UPF}
    system: *soft_metal
    scf_mesh: 4
    nbnd: 68
  ca:
    <<: *run
    cell: *fcc
    scale: 5.58
    atoms: [{symbol: Ca, position: 0}]
    pseudopotentials: {Ca: Ca.ld1}
    system: {<<: *metal, ecutwfc: 50}
    nbnd: 20
    rivals: true
  la: # with f bands
    <<: *run
    cell: *fcc
    scale: 5.3
    atoms: [{symbol: La, position: 0}]
    pseudopotentials: {La: La.pbe-nsp-van.UPF}
    system: *soft_metal
    nbnd: 36
  arsenic: # a semimetal
    <<: *run
    cell: [[1.88, -1.085, 3.517], [0, 2.17, 3.517], [-1.88, -1.085, 3.517]]
    atoms: [{symbol: As, position: 0.227}, {symbol: As, position: -0.227}]
    pseudopotentials: {As: As.pz-bhs.UPF}
    system: {<<: *metal, ecutwfc: 16}
    scf_mesh: 6
    nbnd: 20
    rivals: true
  tis2: # a layered dichalcogenide
    <<: *run
    cell: [[3.41, 0, 0], [-3.41/2, 3.41*sqrt(3)/2, 0], [0, 0, 5.7]]
    atoms:
      - {symbol: Ti, position: 0}
      - {symbol: S, position: [1/3, 2/3, 0.25]}
      - {symbol: S, position: [2/3, 1/3, -0.25]}
    pseudopotentials: {Ti: Ti.pz-sp-van_ak.UPF, S: S.ld1}
    system: *soft_metal
    scf_mesh: [6, 6, 3]
    nbnd: 40
  al_slab: # three layers of the (100) surface
    <<: *run
    cell: [2.864, 2.864, 14]
    atoms:
      - {symbol: Al, position: 0}
      - {symbol: Al, position: [0.5, 0.5, 2.025/14]}
      - {symbol: Al, position: [0.5, 0.5, -2.025/14]}
    pseudopotentials: {Al: Al.pz-vbc.UPF}
    system: {<<: *metal, ecutwfc: 16}
    scf_mesh: [8, 8, 1]
    nbnd: 40
  nio: # an antiferromagnet
    <<: *run
    cell: [[1, 0.5, 0.5], [0.5, 1, 0.5], [0.5, 0.5, 1]]
    scale: 4.17
    atoms:
      - {symbol: Ni1, position: 0}
      - {symbol: Ni2, position: 0.5}
      - {symbol: O, position: 0.25}
      - {symbol: O, position: 0.75}
    pseudopotentials: {Ni1: Ni.pz-nd-rrkjus.UPF, Ni2: Ni.pz-nd-rrkjus.UPF, O: O.pz-rrkjus.UPF}
    system:
      {<<: *soft_metal, nspin: 2, starting_magnetization(1): 0.5, starting_magnetization(2): -0.5}
    scf_mesh: 4
    nbnd: 52
    spin: up
    refine: true

  # Insulators, with their conduction bands.
  alp: &alp
    <<: *run
    cell: *fcc
    scale: 5.463
    atoms: [{symbol: Al, position: 0}, {symbol: P, position: 0.25}]
    pseudopotentials: {Al: Al.pz-vbc.UPF, P: P.ld1}
    system: {ecutwfc: 20}
    scf_mesh: 6
    nbnd: 20
    refine: true
    rivals: true
  alas:
    <<: *alp
    scale: 5.66
    atoms: [{symbol: Al, position: 0}, {symbol: As, position: 0.25}]
    pseudopotentials: {Al: Al.pz-vbc.UPF, As: As.pz-bhs.UPF}
    rivals: true
  mg2si:
    <<: *alp
    scale: 6.35
    atoms: [{symbol: Si, position: 0}, {symbol: Mg, position: 0.25}, {symbol: Mg, position: 0.75}]
    pseudopotentials: {Mg: Mg.pz-n-vbc.UPF, Si: Si.pz-vbc.UPF}
    system: {ecutwfc: 16}
    nbnd: 28
  ar: # a noble gas
    <<: *alp
    scale: 5.26
    atoms: [{symbol: Ar, position: 0}]
    pseudopotentials: {Ar: Ar.ld1}
    system: {ecutwfc: 50}
    nbnd: 16
  bi_bilayer: # a topological insulator
    <<: *alp
    scale: 1
    cell: [[4.33, 0, 0], [-4.33/2, 4.33*sqrt(3)/2, 0], [0, 0, 11]]
    atoms:
      - {symbol: Bi, position: [1/3, 2/3, 0.87/11]}
      - {symbol: Bi, position: [2/3, 1/3, -0.87/11]}
    pseudopotentials: {Bi: Bi.ld1}
    system: {ecutwfc: 16, noncolin: true, lspinorb: true}
    scf_mesh: [6, 6, 1]
    nbnd: 48
    rivals: false
  phosphorus: # black, and so of low symmetry
    <<: *alp
    cell: [[1.657, -5.239, 0], [1.657, 5.239, 0], [0, 0, 4.376]]
    scale: 1
    atoms:
      - {symbol: P, position: [-0.1017, 0.1017, 0.0806]}
      - {symbol: P, position: [0.1017, -0.1017, -0.0806]}
      - {symbol: P, position: [0.6017, 0.3983, 0.5806]}
      - {symbol: P, position: [0.3983, 0.6017, 0.4194]}
    pseudopotentials: {P: P.ld1}
    system: {<<: *metal, ecutwfc: 16}
    scf_mesh: [6, 6, 4]
    nbnd: 36
    rivals: false

  # Each of these twice, from one run: with its conduction bands, and its valence bands alone.
  diamond: &diamond
    <<: *run
    cell: *fcc
    scale: 3.567
    atoms: [{symbol: C, position: 0}, {symbol: C, position: 0.25}]
    pseudopotentials: {C: C.pz-rrkjus.UPF}
    system: *ultrasoft
    scf_mesh: 6
    nbnd: 20
    refine: true
  si: &si
    <<: *diamond
    scale: 5.431
    atoms: [{symbol: Si, position: 0}, {symbol: Si, position: 0.25}]
    pseudopotentials: {Si: Si.pz-vbc.UPF}
    system: {ecutwfc: 20}
    rivals: true
  sic: &sic
    <<: *diamond
    scale: 4.36
    atoms: [{symbol: Si, position: 0}, {symbol: C, position: 0.25}]
    pseudopotentials: {Si: Si.pz-vbc.UPF, C: C.pz-rrkjus.UPF}
  gaas: &gaas
    <<: *diamond
    scale: 5.653
    atoms: [{symbol: Ga, position: 0}, {symbol: As, position: 0.25}]
    pseudopotentials: {Ga: Ga.pbe-dn-kjpaw_psl.0.2.UPF, As: As.pbe-n-kjpaw_psl.0.2.UPF}
    nbnd: 25
  mgo: &mgo
    <<: *diamond
    scale: 4.21
    atoms: [{symbol: Mg, position: 0}, {symbol: O, position: 0.5}]
    pseudopotentials: {Mg: Mg.pz-n-vbc.UPF, O: O.pz-rrkjus.UPF}
  bn: &bn
    <<: *run
    cell: [[2.5, 0, 0], [-2.5/2, 2.5*sqrt(3)/2, 0], [0, 0, 6.66]]
    atoms:
      - {symbol: B, position: [1/3, 2/3, 1/4]}
      - {symbol: B, position: [2/3, 1/3, 3/4]}
      - {symbol: N, position: [2/3, 1/3, 1/4]}
      - {symbol: N, position: [1/3, 2/3, 3/4]}
    pseudopotentials: {B: B.pbe-n-rrkjus_psl.1.0.0.UPF, N: N.pbe-n-rrkjus_psl.1.0.0.UPF}
    system: {ecutwfc: 40, ecutrho: 320}
    scf_mesh: [6, 6, 2]
    nbnd: 36
    refine: true
  batio3: &batio3
    <<: *run
    cell: [4, 4, 4]
    atoms: [{symbol: Ba, position: 0}, {symbol: Ti, position: 0.5}, *o1, *o2, *o3]
    pseudopotentials: {Ba: Ba-vdb-usp-pbe.UPF, Ti: Ti.pbe-sp-van_ak.UPF, O: O.pbe-van_ak.UPF}
    system: *ultrasoft
    scf_mesh: 4
    nbnd: 68
    refine: true
  diamond_valence: {<<: *diamond, refine: false}
  si_valence: {<<: *si, refine: false, rivals: false}
  sic_valence: {<<: *sic, refine: false}
  gaas_valence: {<<: *gaas, refine: false}
  mgo_valence: {<<: *mgo, refine: false}
  bn_valence: {<<: *bn, refine: false}
  batio3_valence: {<<: *batio3, refine: false}

figures:
  errors:
    kind: material_errors
    titles: &titles
      {
        na: Na, mg: Mg, al: Al, ti: Ti, v: V, fe_up: Fe ↑, fe_down: Fe ↓, ni_up: Ni ↑,
        ni_down: Ni ↓, cu: Cu, w: W, au: Au, pb: Pb, pt: "Pt, spin-orbit", nial: NiAl, tic: TiC,
        mgb2: MgB₂, graphene: graphene, srvo3: SrVO₃, diamond: diamond, si: Si, sic: SiC,
        gaas: GaAs, mgo: MgO, bn: h-BN, batio3: BaTiO₃, diamond_valence: diamond, si_valence: Si,
        sic_valence: SiC, gaas_valence: GaAs, mgo_valence: MgO, bn_valence: h-BN,
        batio3_valence: BaTiO₃, ca: Ca, la: La, arsenic: As, tis2: TiS₂, al_slab: Al slab,
        nio: NiO, alp: AlP, alas: AlAs, mg2si: Mg₂Si,
        ar: Ar, bi_bilayer: Bi bilayer, phosphorus: black P,
      }
    levels:
      "Jiang et al. 2025: bound on 240 other crystals": 15
      "Vitale et al. 2020: median of 200 others, entangled": 2.4
      "Vitale et al. 2020: median of 81 others, valence": 0.29
    caption: The distance η₂ of interpolated bands from those of pw.x.
  copper:
    kind: fermi_surface
    case: cu
    caption: The Fermi surface of copper, coloured by its velocity.
  estimates:
    kind: material_estimates
    titles: *titles
    caption: The error that scdmk estimates with no band run, against the measured one.

# The refinement ends on a slope, and pw.x differs between processors. Each of these is about three
# times the largest change that another BLAS kernel made on eleven of the cases.
tolerance: 0.01
tolerances:
  eta_mev: 0.12
  eta_max_mev: 0.2
  mean_error_mev: 0.2
  max_error_mev: 0.3
  estimated_error_mev: 0.25
  iterations: 0.5
  warnings: 0.3
  # The errors of the other programs, as drawn
  wannier90_projected: 0.3
  projectability: 0.3
  wannierberri: 0.3
