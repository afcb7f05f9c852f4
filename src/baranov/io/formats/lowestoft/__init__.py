"""The Lowestoft format, as ICES and SAM use it."""
