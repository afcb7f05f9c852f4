"""What users ask of runs and assessments, one folder a feature. They read a graph by name, and know no model family."""
