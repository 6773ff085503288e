"""`python -m epi_helpers` is `epi-helpers`."""

from epi_helpers.cli import main

raise SystemExit(main())
