"""Run the calibration of `docs/calibration.md` and write its table. It takes about half an hour, and can be resumed.

./run python scripts/calibration.py FOLDER [CORES]
"""

import subprocess
import sys
from pathlib import Path

from generated import fill, table

from serofit.files import read_json, write_text
from serofit.study.stages import yaml_text

VACCINATED = {"vaccination": {"ages": [1, 2]}, "scenarios": {}}
WITH_BASELINE = VACCINATED | {"baseline": "design.csv"}
STUDIES = {
    "seirs, unvaccinated": (500, {}),
    "seirs, vaccinated": (500, VACCINATED),
    **{
        f"{model}, with a baseline": (100, WITH_BASELINE | {"model": model})
        for model in ("svir", "two_stage", "sivs", "sveir")
    },
}


def row(name: str, found: dict) -> list[object]:
    by_name = {quantity["quantity"]: quantity for quantity in found["quantities"]}
    coverages = [f"{by_name[quantity]['coverage']:.1%}" for quantity in ("R0", "Rv", "critical_coverage")]
    allowed = "{:.1%} to {:.1%}".format(*by_name["R0"]["coverage_range"])
    smallest = min(quantity["p_uniform"] for quantity in found["quantities"])
    troubled = f"{found['not_converged']}, {found['failed']}"
    verdict = "passed" if found["passed"] else "**failed**"
    return [name, found["replicates"], *coverages, allowed, f"{smallest:.3f} (of {len(by_name)})", troubled, verdict]


def main(folder: Path, cores: str = "all") -> None:
    analyses = {name: {"survey": "design.csv"} | keys for name, (_, keys) in STUDIES.items()}
    if not (folder / "design.csv").exists():
        write_text(
            folder / "design.csv", "age,tested,positive\n" + "".join(f"{age}.5,100,50\n" for age in range(1, 45))
        )
        write_text(folder / "config/config.yaml", yaml_text({"seed": 1, "analyses": analyses}))
    rows = []
    for name, (replicates, _) in STUDIES.items():
        options = ["--analysis", name, "--replicates", str(replicates), "--cores", cores]
        subprocess.run([sys.executable, "-m", "serofit", "calibrate", folder, *options], check=True)
        rows.append(row(name, read_json(folder / "results" / name / "calibration/calibration.json")))
    header = [
        "Study",
        "Surveys",
        "R0",
        "Rv",
        "Critical coverage",
        "Allowed",
        "Smallest p",
        "Unconverged, failed",
        "Verdict",
    ]
    fill("calibration.md", "table", table(header, rows))


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
