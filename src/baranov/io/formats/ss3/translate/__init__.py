"""From the records of a Stock Synthesis model to an integrated assessment. Its option numbers end here."""
