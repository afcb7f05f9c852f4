"""`profile`: the likelihood profile of one quantity."""
