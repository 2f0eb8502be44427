"""Read models: reports drawn from the state that the events fold into."""
