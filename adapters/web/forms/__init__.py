"""A form for each command: its fields, their words, and the reading of what was typed."""
