"""Who decided what: committees, the board, and duties with a deadline (4, 4.1, 4.5)."""
