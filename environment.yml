# For conda and Binder: the same pinned packages that `make` installs.
name: epi-helpers
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
      - -e .
