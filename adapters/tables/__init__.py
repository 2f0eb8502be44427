"""Reports as plain tables, for every medium that shows them."""
