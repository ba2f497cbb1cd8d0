import os
import sys

if __name__ == "__main__":
    # `python -m` puts the project first on the path, where its files would pass for standard ones.
    if sys.path[:1] == [os.getcwd()]:
        del sys.path[0]

    from mcombo._audit.cli import main

    sys.exit(main())
