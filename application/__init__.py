"""Booking commands, reading the ledger at a moment, and verifying it."""
