"""Step 2: from cells to what each row says."""
