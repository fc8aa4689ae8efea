"""Where the real recordings are, for tests and benchmarks."""

import os
from pathlib import Path

REAL_DATA = Path(os.environ.get("BLADEWATCH_DATA", Path(__file__).parents[3] / "shared" / "data"))
