"""What the events add up to. Each aggregate evolves itself, and no other code writes to it."""
