# Metals and conduction bands with default options, at a k-spacing of 0.2/Å. It needs only pw.x.

materials:
  na: &crystal
    cell: [[2.115, 2.115, 2.115], [-2.115, 2.115, 2.115], [-2.115, -2.115, 2.115]]
    atoms: [{symbol: Na, position: 0}]
    pseudopotentials: {Na: Na.pz-n-vbc.UPF}
    system: {<<: &metal {occupations: smearing, smearing: mv, degauss: 0.02}, ecutwfc: 12}
    scf_mesh: 8
    kspacing: 0.2
    nbnd: 12
    compare: false
  al:
    <<: *crystal
    cell: [[-2.025, 0, 2.025], [0, 2.025, 2.025], [-2.025, 2.025, 0]]
    atoms: [{symbol: Al, position: 0}]
    pseudopotentials: {Al: Al.pz-vbc.UPF}
    system: {<<: *metal, ecutwfc: 18}
  si:
    <<: *crystal
    cell: [[-2.7155, 0, 2.7155], [0, 2.7155, 2.7155], [-2.7155, 2.7155, 0]]
    atoms: [{symbol: Si, position: 0}, {symbol: Si, position: 0.25}]
    pseudopotentials: {Si: Si.pz-vbc.UPF}
    system: {ecutwfc: 20}
    nbnd: 20
    refine: true
  mg:
    <<: *crystal
    cell: [[3.21, 0, 0], [-1.605, 1.605*sqrt(3), 0], [0, 0, 5.21]]
    atoms: [{symbol: Mg, position: [1/3, 2/3, 1/4]}, {symbol: Mg, position: [2/3, 1/3, 3/4]}]
    pseudopotentials: {Mg: Mg.pz-n-vbc.UPF}
    system: {<<: *metal, ecutwfc: 14}
    scf_mesh: [8, 8, 5]
    nbnd: 20
  mgb2:
    <<: *crystal
    cell: [[3.08, 0, 0], [-1.54, 1.54*sqrt(3), 0], [0, 0, 3.52]]
    atoms:
      - {symbol: Mg, position: 0}
      - {symbol: B, position: [1/3, 2/3, 1/2]}
      - {symbol: B, position: [2/3, 1/3, 1/2]}
    pseudopotentials: {Mg: Mg.pz-n-vbc.UPF, B: B.pz-vbc.UPF}
    system: {<<: *metal, ecutwfc: 30}
    scf_mesh: 6
    nbnd: 26
  graphene:
    <<: *crystal
    cell: [[2.46, 0, 0], [-1.23, 1.23*sqrt(3), 0], [0, 0, 10]]
    atoms: [{symbol: C, position: [1/3, 2/3, 0]}, {symbol: C, position: [2/3, 1/3, 0]}]
    pseudopotentials: {C: C.pz-vbc.UPF}
    system: {<<: *metal, ecutwfc: 40}
    scf_mesh: [9, 9, 1]
    path_points: 60
    nbnd: 36

figures:
  bands:
    kind: material_bands
    materials: [na, al, si, mg, mgb2, graphene]
    titles: {graphene: "Graphene: 8 orbitals, 15×15 k-points"}
    caption: Bands interpolated with default options, over those of pw.x.

tolerance: 0.2 # the refinement stops before it converges, and pw.x differs between processors
