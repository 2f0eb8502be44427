"""The bank's file formats: camt.053, camt.054 and pain.002 in, and pain.001 out."""
