# conda env create -f environment.yml
# pip installs the packages, so that they are those of pyproject.toml at the same pinned versions.
name: windowlib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      # jupyterlab, papermill, numpy, pandas, cvxpy, matplotlib, nbval, yfinance,
      # numba, scipy, skfolio and the rest
      - --constraint constraints.txt
      - --editable .[dev]
