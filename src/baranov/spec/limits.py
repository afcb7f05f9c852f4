"""The largest inputs that are taken. docs/tables.md lists them."""

MB = 2**20

TABLE_BYTES = 200 * MB
IMPORT_BYTES = 50 * MB
ROWS = 5_000_000
COLUMNS = 2000
CELLS = 50_000_000

LAST_YEAR = 2999
YEARS = 1000
AGES = 200
BINS = 1000
FLEETS = 200
REGIONS = 100
DRAWS = 100_000
ARRAY = 10_000_000  # Years x ages x fleets, say, or incidents x bins.
