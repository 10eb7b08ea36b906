"""Limits on the content of a job. Each is well above real use, and a job past one is refused by name."""

# Any job
MAX_NESTING = 32
MAX_MAGNITUDE = 1e100  # squares and products of figures must not overflow
MAX_NAME_LENGTH = 200
MAX_TEXT_LENGTH = 2_000
MAX_UNIT_LENGTH = 60
MAX_LABELS = 50
MAX_KEYS = 100  # of an object with fixed keys
MAX_NAMED = 10_000  # entries of an object by name, where it has no limit of its own
MAX_ERRORS = 50  # listed in one problem

# Budgets. The limits of one formula are in metrology.model.formula.
MAX_INPUTS = 500
MAX_EQUATIONS = 200
MAX_MODEL_LENGTH = 50_000  # characters of all equations
MAX_UNKNOWNS = 20
MAX_CORRELATIONS = 5_000
MAX_READINGS = 100_000
MAX_CYCLE_LENGTH = 32

# Series
MAX_SERIES_VALUES = 100_000
MAX_SERIES_JOBS = 1_000

# Monte Carlo and campaigns
MIN_TRIALS = 10
MAX_TRIALS = 10**11  # of a whole job, over all its settings
MAX_SWEEP_AXES = 10
MAX_SWEEP_SETTINGS = 2_000
MAX_SWEEP_ROWS = 500_000  # of the budgets of all results at all settings
MAX_CAMPAIGN_SIZE = 5_000_000  # points of all settings together; see campaign_settings.size

# Inspections
MAX_POINTS = 2_000_000  # of all features together
MAX_FEATURES = 1_000
MAX_CHARACTERISTICS = 2_000
MAX_CONSTRUCTION_DEPTH = 30
MAX_PARENTS = 200  # features that one is constructed through
MAX_PROBES = 50
MAX_COORDINATE = 1e15
