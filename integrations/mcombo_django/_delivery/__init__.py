"""Run a class's receivers for one signal, at once or on commit."""
