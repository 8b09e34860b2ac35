# The default `scdmk localize` against that of the last release, on the first four drawn compounds
# with 12 to 40 orbitals. `make against-earlier` runs it, after `make drawn`.

programs: {earlier: ../.venv/newest/bin/scdmk-earlier}

benchmarks:
  - benchmark: default_earlier
    size: Al3Ti
    target: 3
    repeats: 2
    material:
      save: ../results/drawn/dft/crystals/first_Al3Ti-139/nscf/pw.save
      check: ../results/drawn/dft/crystals/first_Al3Ti-139/path/pw.save
      refine: true
  - benchmark: default_earlier
    size: AlCu2Mn
    target: 3
    repeats: 2
    material:
      save: ../results/drawn/dft/crystals/first_AlCu2Mn-225/nscf/pw.save
      check: ../results/drawn/dft/crystals/first_AlCu2Mn-225/path/pw.save
      refine: true
  - benchmark: default_earlier
    size: AlMgB4
    target: 3
    repeats: 2
    material:
      save: ../results/drawn/dft/crystals/first_AlMgB4-191/nscf/pw.save
      check: ../results/drawn/dft/crystals/first_AlMgB4-191/path/pw.save
      refine: true
  - benchmark: default_earlier
    size: AuCu
    target: 3
    repeats: 2
    material:
      save: ../results/drawn/dft/crystals/first_AuCu-123/nscf/pw.save
      check: ../results/drawn/dft/crystals/first_AuCu-123/path/pw.save
      refine: true
