"""What an assessment file can say: the keys that all families share, sets of priors, and tables."""
