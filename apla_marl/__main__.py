"""``python -m apla_marl``."""

import sys

from apla_marl.cli import main

if __name__ == "__main__":
    sys.exit(main())
