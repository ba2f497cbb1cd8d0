"""Step 1, declare: what a class body said about its methods."""
