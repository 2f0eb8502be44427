"""The rulebook's clauses as pure functions, its versions' figures, and the revisions."""
