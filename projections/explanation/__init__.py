"""Explanations: the clause, the arithmetic and the entries behind each amount."""
