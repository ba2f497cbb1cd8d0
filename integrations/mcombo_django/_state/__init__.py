"""What is known of each instance's row, and of the save under way."""
