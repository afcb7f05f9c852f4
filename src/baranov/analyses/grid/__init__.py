"""`grid`: a fit for each combination of settings."""
