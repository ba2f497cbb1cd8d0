"""Find out what an attribute is, and how it is called. Nothing else inspects users' functions."""
