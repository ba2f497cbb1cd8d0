"""Step 4, compile: turn a form into a plain function."""
