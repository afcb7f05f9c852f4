"""What users ask of runs and assessments: each study rebuilds the model, and hands it to `checks`."""
