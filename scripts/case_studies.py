"""Fit the real surveys of `docs/case-studies.md` and write its tables.

./run python scripts/case_studies.py FOLDER

It needs the data at ../shared, which is not part of this repository.
"""

import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
from generated import ROOT, fill, table

import serofit
from serofit.files import read_json, write_text
from serofit.study.stages import yaml_text

DATA = ROOT.parent / "shared"
LIFELONG = {"parameters": {"waning_rate": 0}}
MATERNAL = {"maternal_immunity": {"duration": 0.5}}
RECTANGULAR = {"population": {"survival": "rectangular"}}
ASSAY = {"assay": {"sensitivity": {"dist": "Beta", "alpha": 48, "beta": 2}, "specificity": 0.99}}
BANDS = {"mixing": {"foi_bands": [0, 5, 10, 15, 20]}}
UK = {
    "lifelong": LIFELONG,
    "clustered": {"likelihood": "beta_binomial"},
    "assay": LIFELONG | ASSAY | MATERNAL | RECTANGULAR,
    "contacts": LIFELONG
    | MATERNAL
    | RECTANGULAR
    | {"mixing": {"contacts": f"{DATA}/populations/contacts_great_britain.csv"}},
    "bands": LIFELONG | MATERNAL | RECTANGULAR | BANDS,
    "bands_waning": MATERNAL | RECTANGULAR | BANDS,
    "bands_clustered": LIFELONG | MATERNAL | RECTANGULAR | BANDS | {"likelihood": "beta_binomial"},
}
HEPATITIS_B = {"file": f"{DATA}/surveys/nhanes_hepatitis_b.csv", "top_age_open": True}
ANALYSES = {
    "rubella": {"survey": f"{DATA}/surveys/rubella_uk_1986_1987.csv", "compare": UK},
    "mumps": {"survey": f"{DATA}/surveys/mumps_uk_1986_1987.csv", "compare": UK},
    "varicella": {
        "survey": f"{DATA}/surveys/as_saved/vzv_be_2001_2003.rda",
        "population": {"life_table": f"{DATA}/populations/belgium_2006.csv"},
        "mixing": {"contacts": f"{DATA}/populations/contacts_belgium.csv"},
        **LIFELONG,
        **MATERNAL,
        "compare": {
            "waning": {"parameters": {"waning_rate": None}},
            "homogeneous": {"mixing": None},
            "bands": {"mixing": {"foi_bands": [0, 2, 6, 12, 19]}},
        },
    },
    "hepatitis_b": {
        "survey": HEPATITIS_B | {"where": {"survey": "2017-2018", "marker": "anti-HBs"}},
        "model": "sivs",
        "parameters": {
            "waning_delay": 0,
            "natural_foi": {"between": [0.0005, 0.05]},
            "foi_since": {"between": [0.0001, 0.05]},
            "waning_rate": {"between": [0.01, 0.5]},
        },
        "vaccination": {"ages": [0, 0.5], "years_running": 27},
        "scenarios": {},
        "compare": {
            "steady": {"vaccination": {"ages": [0, 0.5]}},
            "adult_doses": {
                "vaccination": {
                    "ages": [[0, 0.5], [11, 40]],
                    "years_running": 27,
                    "coverage": [{"between": [0.03, 0.97]}] * 2,
                }
            },
        },
    },
}


def estimate(row: Any, form: str) -> str:
    median, lower, upper = (
        "none" if math.isinf(row[key]) else format(row[key], form) for key in ("median", "lower", "upper")
    )
    return "none is enough" if lower == "none" else f"{median} ({lower} to {upper})"


def rows(folder: Path, name: str, columns: dict[tuple[str, str], str]) -> list[list[object]]:
    results, lines = serofit.load(folder), []
    summary = results.summary.set_index(["analysis", "fit", "quantity", "scenario"]).sort_index()
    details = {
        fit: read_json(folder / "results" / name / fit / "details.json") for fit in ("main", *ANALYSES[name]["compare"])
    }
    best = max((fit["loo"] for fit in details.values()), key=lambda loo: loo["elpd"])
    for fit, found in details.items():
        behind = np.subtract(best["pointwise"], found["loo"]["pointwise"])
        checks = {check["id"]: check for check in results.checks(name, fit)["checks"]}
        estimates = [
            estimate(summary.loc[name, fit, *key], form) if (name, fit, *key) in summary.index else ""
            for key, form in columns.items()
        ]
        loo = [
            f"{found['loo']['elpd']:.1f}",
            f"{behind.sum():.1f} ± {math.sqrt(len(behind) * behind.var()):.1f}",
            f"{found['loo']['p_loo']:.1f}",
        ]
        fits = "no" if checks["lack_of_fit"]["status"] == "failure" else "yes"
        lines.append([f"`{fit}`", *estimates, *loo, fits, int(checks["divergences"]["value"])])
    return lines


def main(folder: Path) -> None:
    write_text(folder / "config/config.yaml", yaml_text({"defaults": {"projection": False}, "analyses": ANALYSES}))
    serofit.run(folder)
    scores = ["elpd", "Behind the best", "Effective parameters", "Fits", "Divergences"]
    decision = {("R0", "observed"): ".1f", ("Rv", "routine"): ".2f", ("critical_coverage", "routine"): ".1%"}
    for name in ("rubella", "mumps", "varicella"):
        fill(
            "case-studies.md",
            name,
            table(["Fit", "R0", "Rv at 90%", "Critical coverage", *scores], rows(folder, name, decision)),
        )
    fitted = {
        ("waning_rate", "observed"): ".3f",
        ("coverage", "observed"): ".0%",
        ("natural_foi", "observed"): ".4f",
        ("foi_since", "observed"): ".4f",
    }
    header = ["Fit", "Waning rate", "Infant coverage", "Force of infection before", "Since", *scores]
    fill("case-studies.md", "hepatitis_b", table(header, rows(folder, "hepatitis_b", fitted)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
