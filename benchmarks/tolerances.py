"""Measure how far each column of the report moves between processors and seeds.

    python benchmarks/tolerances.py SCRATCH [STUDY ...]

It builds the studies again in SCRATCH with other x86 kernels for BLAS, NumPy and Numba, and other
seeds for the trained methods, and writes the tolerances that `ecglab verify` uses.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd

from ecglab.datasets.source import project_folder
from ecglab.report.compare import ROUNDING
from ecglab.report.manifest import manifest_path, read_manifest
from ecglab.studies.catalog import DEFAULT_STUDIES
from ecglab.studies.verify import TOLERANCES

# The processor for BLAS and Numba, the instructions that NumPy does without, and the training seed.
AVX512 = "X86_V4 AVX512_ICL AVX512_SPR"
VARIANTS = [("Haswell", AVX512, 1), ("Sandybridge", f"X86_V3 {AVX512}", 2)]
MARGIN = 3  # times the largest difference seen


def build(out: Path, studies: list[str], cpu: str, without: str, seed: int) -> None:
    """Build `studies` in `out` as another processor would."""
    kernels = {"OPENBLAS_CORETYPE": cpu, "NUMBA_CPU_NAME": cpu.lower(), "NUMBA_CPU_FEATURES": ""}
    kernels["NPY_DISABLE_CPU_FEATURES"] = without
    # In the other studies the seed draws the noise, which is the same on every processor.
    trained = [name for name in studies if name not in ("noise_robustness", "shock_knn")]
    others = [name for name in studies if name not in trained]
    for names, extra in ((trained, ["-p", "seed", str(seed)]), (others, [])):
        if names:
            command = [sys.executable, "-m", "ecglab", "report", "--out", str(out), *extra]
            command += ["--only", *names]
            subprocess.run(command, env=os.environ | kernels, stdout=sys.stderr, check=True)


def spread(name: str, timings: list[str], folders: list[Path]) -> dict[str, float]:
    """Return the largest difference in each column of one table."""
    tables = [pd.read_csv(folder / "tables" / f"{name}.csv") for folder in folders]
    words = [table.select_dtypes(exclude="number") for table in tables]
    if not all(words[0].equals(other) for other in words):
        print(f"{name}: its text or its order of rows differs between the runs", file=sys.stderr)
    numbers = pd.concat(table.select_dtypes("number") for table in tables).groupby(level=0)
    return (numbers.max() - numbers.min()).max().drop(timings).dropna().to_dict()


def main(scratch: Path, studies: list[str]) -> None:
    """Run the variants, and update the tolerances of the tables of `studies`."""
    folders = [project_folder() / "reports"]
    for cpu, without, seed in VARIANTS:
        folders.append(scratch / cpu)
        build(folders[-1], studies, cpu, without, seed)
    tolerances = json.loads(TOLERANCES.read_text(encoding="utf-8"))
    for study in studies:
        for name, rules in read_manifest(manifest_path(folders[0], study))["tables"].items():
            seen = spread(name, rules["timings"], folders).items()
            tolerances[name] = {
                k: float(f"{MARGIN * v:.2g}") for k, v in seen if MARGIN * v > ROUNDING
            }
    rows = (
        f" {json.dumps(k)}: {json.dumps(v, ensure_ascii=False)}"
        for k, v in sorted(tolerances.items())
    )
    TOLERANCES.write_text("{\n" + ",\n".join(rows) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:] or [*DEFAULT_STUDIES, "validation"])
