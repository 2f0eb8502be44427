"""The default manager's view: each default as a list of steps, and what to do next."""
