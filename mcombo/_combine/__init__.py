"""Step 3, combine: a combination arranges the methods into a form."""
