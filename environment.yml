# For conda and Binder. The pins of requirements.txt are left out: Binder's image brings a JupyterLab of its own,
# which its notebook package needs. For the pinned versions, use `make`.
name: epi-helpers
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -e .
