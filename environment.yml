# The dependencies of pyproject.toml, for conda. Then: pip install --no-deps .
name: scdmk
channels: [conda-forge, nodefaults]
dependencies:
  - python>=3.11
  - pip
  - ase>=3.23
  - click>=8.2
  - h5py>=3.11
  - matplotlib-base>=3.10
  - netcdf4>=1.7
  - numpy>=2.0
  - pillow>=10.1
  - psutil>=5.9
  - pydantic>=2.7
  - rich>=13.7
  - ruamel.yaml>=0.18
  - scikit-image>=0.24
  - scipy>=1.13
  - seekpath>=2.1
  - spglib>=2.5
  - threadpoolctl>=3.5
  - xarray>=2025.1
  - pip:
      - snakemake>=9.21,<10 # conda-forge does not carry it
      - typst>=0.14
