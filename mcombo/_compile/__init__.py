"""Step 4, compile: a form becomes a plain function."""
