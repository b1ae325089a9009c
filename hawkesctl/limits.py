"""The largest sizes that input may have. Anything larger is refused, as docs/config.md lists."""

# A config file
# A stored config has up to DRAW_VALUES numbers of 28 bytes each, beside its model.
CONFIG_BYTES = 512 * 2**20
CONFIG_DEPTH = 32  # of nested lists and mappings
CONFIG_VALUES = 20_000_000  # counted with YAML's aliases expanded
SWEEP_RUNS = 10_000

# A model
TYPES = 2_000
KERNEL_SHAPES = 2_500  # entries of a matrix of kernels that differ in more than their scale
TABLE_POINTS = 200_000
SUM_TERMS = 1_000
HISTORY_EVENTS = 1_000_000
HISTORY_COUNTS = 4_000_000  # bins × types, however many events they hold
CURVE_PANELS = 500_000  # polynomial pieces needed to approximate a curve over [0, T]

# A run
STEPS = 10_000_000
PATHS = 10**11
DRAW_ROWS = 1_000_000
DRAW_VALUES = 10_000_000  # rows × keys
FACTORS = 64  # exponentials in the sum that replaces a kernel
QUANTILES = 99
EVENTS_PER_PATH = 1e13  # in expectation. A double holds counts exactly up to 9e15.
EVENTS_UNTIL_STOP = 10**15  # the largest max_events
EVENTS_DRAWN = 1e13  # in expectation over all paths, for a method that draws every event
