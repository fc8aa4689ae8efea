"""How fast SCADA files are read, beside pandas, and how the cost grows with the rows."""

import tempfile
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pandas

from drivers.tables import read_scada

ROWS_IN_A_YEAR = 525_600
#: A form's separator, decimal mark and spelling of time.
FORMS = {
    "ISO times, commas": (",", ".", "%Y-%m-%d %H:%M:%S"),
    "day first, decimal commas": (";", ",", "%d.%m.%Y %H:%M"),
    "AM/PM": (",", ".", "%m/%d/%Y %I:%M:%S %p"),
    "compact times": (",", ".", "%Y%m%d%H%M"),
    "Japanese": (",", ".", "%Y年%m月%d日 %H時%M分"),
}


def write_export(path: Path, rows: int, separator: str, decimal: str, spelling: str) -> None:
    """One-minute rows of random values, one in a hundred of them empty."""
    random = np.random.default_rng(0)
    values = random.uniform(0, [20, 16, 2000, 30], (rows, 4)).round(3)
    values[random.random(values.shape) < 0.01] = np.nan
    frame = pandas.DataFrame(values, columns=["Wind speed (m/s)", "Rotor speed (rpm)", "Power (kW)", "Pitch (deg)"])
    frame.insert(0, "Time", [(datetime(2023, 1, 1) + timedelta(minutes=row)).strftime(spelling) for row in range(rows)])
    frame.to_csv(path, sep=separator, decimal=decimal, index=False)


def read_with_pandas(path: Path, separator: str, decimal: str, spelling: str) -> None:
    pandas.to_datetime(
        pandas.read_csv(path, sep=separator, decimal=decimal, dtype={"Time": str})["Time"], format=spelling
    )


def cpu_seconds(work: Callable[[], object]) -> float:
    def once() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once(), once())


def main() -> None:
    print("CPU seconds to read simulated 1-minute rows. pandas is told the form; bladewatch works it out.")
    print(f"{'form':28}{'a year':>8}{'pandas':>8}{'ratio':>7}{'year / tenth':>14}")
    with tempfile.TemporaryDirectory() as folder:
        year, tenth = Path(folder, "year.csv"), Path(folder, "tenth.csv")
        for name, form in FORMS.items():
            write_export(year, ROWS_IN_A_YEAR, *form)
            write_export(tenth, ROWS_IN_A_YEAR // 10, *form)
            ours, short = (cpu_seconds(partial(read_scada, path)) for path in (year, tenth))
            peer = cpu_seconds(partial(read_with_pandas, year, *form))
            print(f"{name:28}{ours:8.2f}{peer:8.2f}{ours / peer:7.1f}{ours / short:14.1f}", flush=True)


if __name__ == "__main__":
    main()
