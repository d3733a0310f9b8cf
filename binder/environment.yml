# For Binder, which reads only an exact version of Python, and needs an install that is not editable.
name: heisenberg
channels:
  - conda-forge
dependencies:
  - python=3.12
  - pip
  - pip:
      - ..
