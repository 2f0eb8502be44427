"""A second implementation of the money rules, in exact fractions, to check the ledger against.

It shares no code with the package and never rounds. `scenarios` invents histories, and `compare`
plays one through both the model and a ledger.
"""
