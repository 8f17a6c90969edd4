"""Limits on the size of a log. They lie far above real use, and stop a wrong file early."""

MAX_TABLE_BYTES = 2**30
MAX_TABLE_ROWS = 10_000_000
MAX_COLUMNS = 20_000
MAX_FILES = 1000
MAX_JSON_BYTES = 2**27
MAX_LINE_BYTES = 2**20
MAX_CHUNK_BYTES = 2**28
MAX_MESSAGES = 50_000_000
MAX_SAMPLES = 20_000_000

# A compressed file may grow to this many times its size, or to MAX_CHUNK_BYTES.
MAX_EXPANSION = 200
