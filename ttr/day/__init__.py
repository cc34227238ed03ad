"""The real day of an imported feed: its score, its rules, and the shifts that improve it."""
