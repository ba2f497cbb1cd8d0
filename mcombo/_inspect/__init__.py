"""Tools that show what runs: `explain`, `trace`, `check` and the command line."""
