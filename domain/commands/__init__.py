"""What a user can ask. A command reads the state, calls the rules and yields events."""
