"""The Auction aggregate: hedging auctions, DM auctions and the ranks they give (4.2, 4.3)."""
