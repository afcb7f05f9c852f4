"""Management strategy evaluation with the assessment refitted inside the loop of `harvest`."""
