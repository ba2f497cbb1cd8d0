"""What other libraries expect of a class."""
