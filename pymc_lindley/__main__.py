"""``python -m pymc_lindley``."""

import sys

from pymc_lindley.cli import main

if __name__ == "__main__":
    sys.exit(main())
