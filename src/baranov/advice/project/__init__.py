"""`project`: catch options and their risks."""
