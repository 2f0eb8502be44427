"""Money outside the order of priority: non-default losses and the letter of comfort."""
