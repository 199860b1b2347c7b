"""`python -m sekerka` is the `sekerka` command."""

import sys

from sekerka._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
