"""`retro`: peels, Mohn's rho, hindcasts, and fits without a fleet."""
