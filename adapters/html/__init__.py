"""HTML: the printed report, and what it shares with the console."""
