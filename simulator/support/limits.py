"""The stated limits on input, each far above real use. Past one, we refuse before allocating."""

MEGABYTE = 1_000_000

MAX_TABLE_BYTES = 250 * MEGABYTE  # A day at 10 Hz with thirty columns. Packed or unpacked.
MAX_MDF_UNPACKED_BYTES = 2_000 * MEGABYTE  # Of the channel groups that we use. They are streamed.
MAX_FIT_BYTES = 10 * MEGABYTE  # Three days at 1 Hz.
MAX_ROWS = 2_000_000  # Two days at 10 Hz.
MAX_COLUMNS = 2_000
MAX_SHEETS = 200
MAX_MAP_BYTES = 10 * MEGABYTE
MAX_MAP_CELLS = 200_000

MAX_TRIP_S = 72 * 3600  # Switched on, repeats included; parking does not count.
MAX_LOG_SPAN_S = 90 * 86_400  # From a log's first row to its last, parking included.
MAX_REPEATS = 1_000
MAX_SPEED_KMH = 350.0
MAX_GRADE = 0.5  # The steepest public streets are about 0.37.

MAX_YAML_BYTES = 1 * MEGABYTE
MAX_YAML_DEPTH = 20
MAX_YAML_ALIASES = 200
MAX_YAML_VALUES = 100_000  # With every alias expanded.

MAX_SWEEP_CASES = 10_000
