# Two phase diagrams, against their exact boundaries. docs/explanation/studies.md discusses the results.

cases:
  haldane:
    <<: &honeycomb
      cell: [[1, 0], [1/2, sqrt(3)/2]]
      sites: {A: 1/3, B: 2/3}
      on_site: {A: m, B: -m}
      topology: true
      kmesh: 6
    parameters:
      m: {value: 0, long_name: mass m}
      phi: {value: 0, long_name: phase φ, units: rad}
      t2: 0.1
    hoppings:
      - &first [A, B, [0, 0], -1]
      - &second [B, A, [1, 0], -1]
      - &third [B, A, [0, 1], -1]
      - [A, A, [1, 0], t2*exp(i*phi)]
      - [A, A, [-1, 1], t2*exp(i*phi)]
      - [A, A, [0, -1], t2*exp(i*phi)]
      - [B, B, [1, 0], t2*exp(-i*phi)]
      - [B, B, [-1, 1], t2*exp(-i*phi)]
      - [B, B, [0, -1], t2*exp(-i*phi)]
    bands: 1
    sweep:
      phi: {from: -3, to: 3, step: 0.25}
      m: {from: -0.65, to: 0.65, step: 0.1}
  kane_mele: &kane_mele
    <<: *honeycomb
    spinors: true
    parameters:
      m: {value: 0, long_name: staggered potential λᵥ}
      soc: {value: 0.1, long_name: spin-orbit coupling λₛₒ}
    hoppings:
      - *first
      - *second
      - *third
      - [A, A, [1, 0], &left [0, 0, 0, i*soc]]
      - [A, A, [-1, 1], *left]
      - [A, A, [0, -1], *left]
      - [B, B, [1, 0], &right [0, 0, 0, -i*soc]]
      - [B, B, [-1, 1], *right]
      - [B, B, [0, -1], *right]
    bands: 2
    sweep:
      soc: {from: 0.01, to: 0.12, step: 0.01}
      m: {from: 0.03, to: 0.58, step: 0.05}
  helical:
    <<: *kane_mele
    parameters: {m: 0.1, soc: 0.06}
    sweep: {}

case_figures: false
figures:
  haldane:
    kind: sweep
    case: haldane
    quantities: [chern, direct_gap]
    caption: The Chern number of the lower band of Haldane's model, and its gap, with t₂ = 0.1.
  kane_mele:
    kind: sweep
    case: kane_mele
    quantities: [z2, direct_gap]
    caption: The Z₂ index of Kane and Mele's model without Rashba coupling, and its gap.
  flow:
    kind: topology
    case: helical
    caption: The hybrid Wannier centres of that model change partners.
  edge:
    kind: surface
    case: helical
    path: G X=1/2 G=1
    points: 80
    color: spin-z
    caption: The two spins cross the gap in opposite directions, on its zigzag edge.

claims:
  - claim: The Chern number is −sign φ where |m| < 3√3 t₂ |sin φ|, and 0 elsewhere
    paper: Haldane, Phys. Rev. Lett. 61, 2015
    measure: chern
    cases: [haldane]
    reference: -sign(phi)*(1 + sign(3*sqrt(3)*t2*abs(sin(phi)) - abs(m)))/2
    within: 1e-4
  - claim: Its gap closes on that boundary
    paper: closed form
    measure: direct_gap
    cases: [haldane]
    reference: 2*abs(abs(m) - 3*sqrt(3)*t2*abs(sin(phi)))
    within: 1e-4
  - claim: Z₂ is 1 where λᵥ < 3√3 λₛₒ, and 0 elsewhere
    paper: Kane and Mele, Phys. Rev. Lett. 95, 146802
    measure: z2
    cases: [kane_mele]
    reference: (1 + sign(3*sqrt(3)*soc - m))/2
    within: 1e-4
  - claim: Its gap closes on that boundary
    paper: closed form
    measure: direct_gap
    cases: [kane_mele]
    reference: 2*abs(m - 3*sqrt(3)*soc)
    within: 1e-4

article:
  title: Where localized orbitals cease to exist
