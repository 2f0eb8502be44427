"""What a booking would mean: in sentences, in warnings, and in figures before and after."""
