"""CPU time of `scada train` and `scada score` on simulated 1-minute rows, start-up and reading included."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas

from drivers.sim.turbine.history import simulate_history
from firmware_models.scada.model import DETECTORS

ROWS_IN_A_MONTH, ROWS_IN_A_YEAR = 43_200, 525_600
PANDAS_COPY = "import pandas, sys; pandas.read_csv(sys.argv[1], parse_dates=['time']).to_csv(sys.stdout)"


def write_rows(path: Path, month: dict[str, np.ndarray], rows: int) -> Path:
    """The month, repeated or cut to this many rows."""
    frame = pandas.DataFrame({name: np.resize(values, rows).round(3) for name, values in month.items()})
    frame["time"] = pandas.date_range("2025-01-01", periods=rows, freq="min")
    frame.to_csv(path, index=False)
    return path


def cpu_seconds(*arguments: str | Path) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main() -> None:
    month = simulate_history(30)
    print(f"{'CPU seconds':42}{'all':>7}{'a tenth':>9}{'ratio':>7}")

    def compare(name: str, files: list[Path], before: list[str], after: list[str | Path]) -> None:
        tenth, whole = (cpu_seconds(*before, file, *after) for file in files)
        print(f"{name:42}{whole:7.1f}{tenth:9.1f}{whole / tenth:7.1f}", flush=True)

    with tempfile.TemporaryDirectory() as name:
        folder, scada = Path(name), ["-m", "agent", "scada"]
        training, scoring = (
            [write_rows(folder / f"{rows}.csv", month, rows) for rows in (most // 10, most)]
            for most in (ROWS_IN_A_MONTH, ROWS_IN_A_YEAR)
        )
        compare("train all four on a month", training, [*scada, "train"], ["--out", folder / "model"])
        for detector in DETECTORS:
            options: list[str | Path] = ["--model", folder / "model", "--detector", detector]
            compare(f"score a year: {detector}", scoring, [*scada, "score"], options)
        compare("pandas, only reading and writing a year", scoring, ["-c", PANDAS_COPY], [])


if __name__ == "__main__":
    main()
