"""Money, times, calendars, accounts, errors, and the value types that events store."""
