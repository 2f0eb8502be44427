"""A second implementation of the money rules, in exact fractions, to check the ledger against.

It shares no code with the package and knows no cents. `reckoning` works the defaults out from the
facts, `books` posts them and pays out, `scenarios` invents histories, and `compare` plays one
through both the model and a ledger.
"""
