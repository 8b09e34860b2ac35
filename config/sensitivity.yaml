# How the results depend on the gap, and on the choices that the paper leaves open.
# docs/explanation/studies.md discusses the results.

cases:
  wells:
    cell: [6, 6]
    wells: [{position: 0, depth: 4, sigma: 1}]
    grid: 32
    kmesh: 16
    bands: 3
    sweep:
      depth: [2, 2.5, 3, 4, 5, 6]
      sigma: [0.7, 0.8, 0.9, 1.0, 1.2]
  cell_length:
    cell: [6, 6, 6]
    wells: [{position: 0, depth: 4, sigma: 1}]
    grid: 20
    kmesh: 8
    bands: 4
    sweep:
      cell: [[4.5, 4.5, 4.5], [4.75, 4.75, 4.75], [5, 5, 5], [5.5, 5.5, 5.5], [6, 6, 6], [7, 7, 7]]
  # The paper's Figure 2. The atom moves along the diagonal, from a grid point to half a step away.
  open_choices:
    cell: [6, 6]
    wells: [{position: 0, depth: 4, sigma: 0.8}]
    grid: 32
    kmesh: 8
    bands: 3
    sweep:
      position: [0, 1/256, 2/256, 3/256, 4/256]
      supercell: [1, 2, 4, 8]
      shift: [0, 0.5]

case_figures: false
figures:
  wells:
    kind: sweep
    case: wells
    quantities: [gap, nz_orthogonal, second_moment, decay_rate]
    caption: The gap and the locality of the 2D crystal, over the depth and width of its wells.
  against_gap:
    kind: sweep
    case: wells
    lines: sigma
    against: gap
    quantities: [nz_orthogonal, decay_rate]
    caption: Locality and decay rate against the gap. The depth rises along each curve.
  cell_length:
    kind: sweep
    case: cell_length
    quantities: [nz_orthogonal, gap]
    caption: The case of the paper's Figure 5, against the length of its cubic cell.
  open_choices:
    kind: sweep
    case: open_choices
    lines: supercell
    quantities: [condition, second_moment]
    caption: The condition number and the extent of the paper's 2D example, over the choices that it leaves open.

claims:
  - claim: No choice that the paper leaves open brings the 2D condition number below 5 (least value)
    paper: not stated
    measure: condition
    cases: [open_choices]
    above: 5

# In deep wells the fits end at the noise of the solver, which differs from one processor to the next.
tolerances: {decay_rate: 0.02, decay_rate_error: 0.3, error_of_decay_rate: 0.3}
