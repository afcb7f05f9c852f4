"""`compare`: scores of alternative runs, and their ensemble."""
