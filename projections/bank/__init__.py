"""The ledger's cash against the house's bank account. All of it is read from the log.

cash.py            what the ledger says came in and went out
book.py            what the bank has reported, and what it was told to pay
chain.py           the bank's balance, and the gaps between its statements
receipts.py        which payments in are on only one side
payouts.py         how far the money that was paid out has got
reconciliation.py  both balances, and each item of the difference
"""
