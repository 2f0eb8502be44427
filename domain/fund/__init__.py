"""The Fund aggregate: members, their accounts and the house's own layers (3.1, 3.4)."""
