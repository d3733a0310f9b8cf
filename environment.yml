# conda env create -f environment.yml && conda activate heisenberg && heisenberg-lab notebooks
name: heisenberg
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - numpy>=2.0
  - numba>=0.61
  - scipy>=1.13
  - matplotlib>=3.9
  - pillow>=10
  - ipywidgets>=7.7.1,!=8.0.0,!=8.0.1
  - ipykernel>=6.17.1
  - jupyterlab>=4.2
  - jupytext>=1.16
  - tqdm>=4.66
  - cloudpickle>=3.0
  - psutil>=5.9
  - pip
  - pip:
      - -e .[test]
