"""`python -m steadysim`."""

import sys

from steadysim._cli import main

if __name__ == "__main__":
    sys.exit(main())
