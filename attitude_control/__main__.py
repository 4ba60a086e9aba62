"""Lets `python -m attitude_control` stand for `attitude-control`."""

import sys

from attitude_control.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
