"""The HTML page, assembled from the figures and tables that others hand it."""
