"""Many fits at once, on local processes or a cluster."""
