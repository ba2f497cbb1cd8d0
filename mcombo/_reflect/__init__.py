"""What an attribute is and how it is called. The only place that inspects users' functions."""
