"""Step 5, install: keep each class's combined methods in step with what is declared."""
