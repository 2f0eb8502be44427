"""Command files that ship with the package. Their members are invented."""
