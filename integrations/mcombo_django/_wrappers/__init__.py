"""The wrappers around Django's own methods, by which the adapter learns of writes."""
