"""From a bank's files to commands, and from the ledger's payouts to a payment file."""
