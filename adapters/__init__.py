"""The ledger's edges: stores, files, the command line and HTTP."""
