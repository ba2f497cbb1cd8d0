"""Fill the model from source alone. Nothing here imports or runs what it reads."""
