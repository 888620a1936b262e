# conda env create -f environment.yml
# The lower bounds are those of pyproject.toml, so that pip finds them met.
name: windowlib
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - charset-normalizer>=3
  - clarabel>=0.10
  - cloudpickle>=3
  - cvxpy=1.9.2
  - ipykernel>=6.17
  - jinja2>=3.1
  - joblib>=1.4
  - matplotlib>=3.10
  - numba>=0.61
  - numpy>=2
  - openpyxl>=3.1
  - pandas>=2.2.2
  - papermill>=2.6
  - platformdirs>=4
  - pyarrow>=17
  - scipy>=1.15.2
  - seaborn>=0.13.2
  - tqdm>=4.66
  # To read and test the notebooks
  - dask
  - hypothesis
  - ipywidgets
  - jupyterlab
  - mypy
  - nbval
  - osqp
  - pytest
  - pytest-xdist
  - ruff
  # What the packages below need
  - beautifulsoup4
  - lxml
  - peewee
  - plotly>=6
  - protobuf
  - pytz
  - rich
  - scikit-learn>=1.6
  - statsmodels
  - websockets>=13
  - pip
  - pip:  # absent from conda-forge, or too old there, when this was tried
      - arch==9.0.0
      # skfolio makes pip write this over conda's cvxpy, so the two must be of one version.
      - cvxpy-base==1.9.2
      - import-linter==2.18
      - index-constitution==1.0.1
      - skfolio==1.12.2
      - yfinance==1.9.0
      - --editable .
