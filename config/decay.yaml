# How fast orbitals decay, against three closed forms. docs/explanation/studies.md discusses the results.

cases:
  mathieu: &mathieu
    cell: pi
    potential: q*cos(2*x)
    parameters: {q: {value: 1, long_name: amplitude q, units: hartree}}
    grid: 48
    kmesh: 512
    bands: 1
    quantities: {kohn: {function: decay.py:kohn_rate, units: 1/bohr}}
    sweep:
      q: {from: 1/32, to: 8, step: 2, log: true}
  # In deeper wells too few cells lie above the noise to tell the exponent.
  shallow:
    <<: *mathieu
    quantities: {}
    sweep:
      q: {from: 1/16, to: 1, step: 2, log: true}
  chain:
    cell: 2
    sites: {A: 0, B: 0.5}
    hoppings: [[A, B, [0], "-(1 + d)"], [B, A, [1], "-(1 - d)"]]
    parameters: {d: {value: 0.1, long_name: dimerisation d}}
    kmesh: 2048
    bands: 1
    sweep:
      d: {from: 0.005, to: 0.64, step: 2, log: true}
  # On the trivial side. The Dirac cone at one corner has the mass m, and the other keeps the mass 1.
  haldane:
    cell: [[1, 0], [1/2, sqrt(3)/2]]
    sites: {A: 1/3, B: 2/3}
    parameters:
      m: {value: 0.1, long_name: Dirac mass m}
      t2: (1 - m)/2/(3*sqrt(3))
    on_site: {A: -(1 + m)/2, B: (1 + m)/2}
    hoppings:
      - [A, B, [0, 0], -1]
      - [B, A, [1, 0], -1]
      - [B, A, [0, 1], -1]
      - [A, A, [1, 0], i*t2]
      - [A, A, [-1, 1], i*t2]
      - [A, A, [0, -1], i*t2]
      - [B, B, [1, 0], -i*t2]
      - [B, B, [-1, 1], -i*t2]
      - [B, B, [0, -1], -i*t2]
    kmesh: 24/m
    bands: 1
    sweep:
      m: [0.08, 0.1, 0.125, 0.16, 0.2]

case_figures: false
figures:
  mathieu:
    kind: sweep
    case: mathieu
    quantities: [decay_rate]
    reference: kohn
    caption: The decay rate in Mathieu's potential q cos 2x, and Kohn's branch point.
  exponent:
    kind: sweep
    case: shallow
    quantities: [decay_exponent]
    reference: -3/4
    caption: The power of the distance that multiplies the exponential, in the same potential.
  chain:
    kind: sweep
    case: chain
    quantities: [decay_rate, decay_exponent]
    reference: {decay_rate: log((1 + d)/(1 - d))/2, decay_exponent: -1/2}
    caption: The chain whose hoppings alternate between 1 + d and 1 − d. Its gap is 4d.
  haldane:
    kind: sweep
    case: haldane
    quantities: [second_moment, decay_rate]
    fit: {second_moment: logarithmic, decay_rate: power}
    caption: The spread and the decay rate in Haldane's model, as it nears its transition at m = 0.

claims:
  - claim: The orbitals of Mathieu's potential decay at Kohn's rate
    paper: Kohn, Phys. Rev. 115, 809
    measure: decay_rate
    cases: [mathieu]
    reference: kohn
    within: 0.03
  - claim: The exponential is multiplied by the power −3/4 of the distance
    paper: He and Vanderbilt, Phys. Rev. Lett. 86, 5341
    measure: decay_exponent
    cases: [shallow]
    about: -3/4
    within: 0.05
  - claim: The chain's rate is that of its branch point, as its gap closes
    paper: closed form
    measure: decay_rate
    cases: [chain]
    reference: log((1 + d)/(1 - d))/2
    within: 0.03
  - claim: In Haldane's model the spread grows as −(A/4π) ln m, where A is the area of the cell
    paper: closed form of a Dirac cone
    measure: second_moment
    cases: [haldane]
    fit: logarithmic
    about: -sqrt(3)/2/(4*pi)
    within: 0.05

article:
  title: How fast localized orbitals decay

# The fits feel the noise of the solver, which differs from one processor to the next.
tolerance: 0.005
