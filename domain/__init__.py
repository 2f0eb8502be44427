"""Commands, events, aggregates and the rulebook. No I/O and no clock."""
