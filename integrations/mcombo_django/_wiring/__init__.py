"""Find out what each model uses, and give it the listeners, hooks and wrappers for that."""
