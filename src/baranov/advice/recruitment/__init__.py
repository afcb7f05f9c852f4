"""Models of future recruitment, and how they are fitted to each draw."""
