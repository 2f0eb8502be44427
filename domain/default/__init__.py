"""The DefaultCase aggregate: one default, down the order of priority and back (3.2)."""
