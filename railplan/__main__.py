"""`python -m railplan`."""

import sys

from railplan.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
