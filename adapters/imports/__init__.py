"""Tables from spreadsheets, as people really save them."""
