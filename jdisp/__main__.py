"""`python -m jdisp` is the jdisp command."""

import sys

from jdisp.cli import main

if __name__ == "__main__":
    sys.exit(main())
