# The selection rules side by side. Each point is also minimised, to show how far its rule is
# from the least spread. docs/explanation/studies.md discusses the results.

cases:
  fig2: &fig2
    cell: [6, 6]
    wells: [{position: 0, depth: 4, sigma: 0.8}]
    grid: 32
    kmesh: 8
    bands: 3
    minimize: true
    sweep: {selection: &rules [supercell, gamma, volume, auto]}
  fig3: &fig3
    <<: *fig2
    cell: [6, 6, 6]
    wells: &wide [{position: 0, depth: 4, sigma: 1}]
    grid: 20
    kmesh: 4
    bands: 4
  fig4: {<<: *fig2, wells: *wide, grid: 40, kmesh: 16}
  fig5: {<<: *fig3, kmesh: 8}
  fig6: {<<: *fig2, wells: *wide, grid: 20, kmesh: 16}
  hexagonal:
    <<: *fig2
    cell: [[6, 0], [-3, 3*sqrt(3)]]
    wells:
      - {position: [1/3, 2/3], depth: 4, sigma: 0.8}
      - {position: [2/3, 1/3], depth: 3.5, sigma: 0.8}
    grid: 30
    bands: 2
  moving_atom:
    <<: *fig2
    sweep:
      position: [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5,
                 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95]
      selection: *rules

case_figures: false
figures:
  rules:
    kind: comparison
    cases: [fig2, fig3, fig4, fig5, fig6, hexagonal]
    titles: {fig2: Fig. 2, fig3: Fig. 3, fig4: Fig. 4, fig5: Fig. 5, fig6: Fig. 6}
    quantities: [condition, spread_excess]
    caption: Each rule's condition number, and its spread above the minimum.
  moving_atom:
    kind: sweep
    case: moving_atom
    lines: selection
    quantities: [condition, spread_excess, home_pivots]
    caption: The same as the atom moves along the cell's diagonal. Step 4 needs 3 home pivots.

claims:
  - claim: Step 4 as printed keeps one pivot for each band (share of positions where it fails)
    paper: always
    measure: step_4_failures
    cases: [moving_atom]
    below: 0.001
