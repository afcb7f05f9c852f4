"""Tables as people save them: CSV, TSV and spreadsheets, long or wide."""
