"""`lint`, `audit`, `check` and the command line. No combined method ever needs this folder."""
