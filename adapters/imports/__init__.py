"""Tables become commands in three steps, and each step knows only the one before it.

cells/      What is in the file? Every format comes out as the same sheets of typed cells.
layout/     What does it say? Each sheet, row and column is used, named as harmless, or refused.
commands/   What is to be booked? Rows become commands, less those that the ledger already has.
"""
