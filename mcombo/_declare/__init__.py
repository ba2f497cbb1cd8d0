"""Step 1, declare: note what a class body said about its methods."""
