"""Parameters as integrated assessments state them: bounded, with a start, shared by name, and changing in time."""
