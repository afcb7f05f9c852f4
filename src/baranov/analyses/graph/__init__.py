"""What the analyses share: a graph's observations, its masks, its draws as points, and simulation from it."""
