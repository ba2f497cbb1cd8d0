import sys

from mcombo._audit.cli import main

if __name__ == "__main__":
    sys.exit(main())
