"""`python -m omadre`."""

import sys

from omadre._cli import main

if __name__ == "__main__":
    sys.exit(main())
