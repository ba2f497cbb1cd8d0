"""Tools that show what runs: `explain` and `trace`."""
