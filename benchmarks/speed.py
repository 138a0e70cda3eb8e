"""Every speed in `docs/performance.md`, side by side in one run of about 20 minutes.

./run python benchmarks/speed.py [sampler] [startup] [districts] [fits]

It prints Markdown tables. Where the real data is not at ../shared, simulated data of the same size stands in.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import serofit
from serofit.files import write_text
from serofit.study.stages import yaml_text
from serofit.surveys.survey import Survey

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared"
SEROFIT = [sys.executable, "-m", "serofit"]
RATIOS = "| Measure | Measured | Ratio | Target |\n|---|---|---|---|"


def timed(command: list[Any], **environment: Any) -> tuple[float, float]:
    """Wall seconds, and the peak resident megabytes of the largest process."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as said:
        process = psutil.Popen(command, env=os.environ | environment, stdout=said, stderr=said)
        while True:
            with suppress(psutil.Error):
                peak = max(peak, *(p.memory_info().rss for p in [process, *process.children(recursive=True)]))
            with suppress(subprocess.TimeoutExpired):
                process.communicate(timeout=0.5)
                break
        if process.returncode:
            said.seek(0)
            raise SystemExit(said.read())
    return time.perf_counter() - start, peak / 1e6


def survey_file(work: Path, name: str, foi: float, tested: int) -> Path:
    real = DATA / "surveys" / f"{name}_uk_1986_1987.csv"
    if real.exists():
        return real
    case = {"parameters": {"natural_foi": foi, "waning_rate": 0.005}, "ages": (np.arange(44) + 1.5).tolist()}
    serofit.simulate(case, tested=tested).to_csv(work / f"{name}.csv", index=False)
    return work / f"{name}.csv"


def run_study(work: Path, analysis: dict[str, Any]) -> tuple[float, float, Path]:
    folder = Path(tempfile.mkdtemp(dir=work))
    write_text(folder / "config/config.yaml", yaml_text({"analyses": {"a": analysis}}))
    return *timed([*SEROFIT, "run", folder, "--cores", "2"]), folder


def show(measure: str, one: float, other: float, unit: str, target: str) -> None:
    form = ",.0f" if other > 100 else ".1f"
    print(f"| {measure} | {one:{form}} against {other:{form}}{unit} | {one / other:.2f} | {target} |", flush=True)


def sampler(work: Path) -> None:
    from samplers import effective_draws_a_second

    table = serofit.check(survey_file(work, "rubella", 0.117, 96))
    rates = effective_draws_a_second(Survey.pooled(*table.to_numpy().T))
    measure = "Effective draws a second, over"
    show(f"{measure} the same model with `expm` and `scan`", rates["serofit"], rates["expm"], "", "at least 10")
    show(f"{measure} the closed-form catalytic model", rates["serofit"], rates["catalytic"], "", "at least 0.7")


def startup(work: Path) -> None:
    def fit() -> float:
        command = [*SEROFIT, "fit", survey_file(work, "rubella", 0.117, 96), "--out", tempfile.mkdtemp(dir=work)]
        return timed(command, SEROFIT_CACHE=work / "cache")[0]

    cold = fit()
    pairs = [(fit(), timed([sys.executable, "-c", "import pymc"])[0]) for _ in range(5)]
    warm, importing = map(statistics.median, zip(*pairs, strict=True))
    show("`serofit fit`, warm, over `import pymc`", warm, importing, " s", "at most 5")
    show("`serofit fit`, cold over warm", cold, warm, " s", "at most 4")


def districts(work: Path) -> None:
    from samplers import PARAMETERS

    def study(count: int) -> tuple[float, float, Path]:
        rng, lines = np.random.default_rng(1), ["district,age_lower,age_upper,tested,positive"]
        for district in range(count):
            foi, edges = rng.uniform(0.06, 0.2), np.unique([1, *rng.integers(2, 45, rng.integers(8, 25)), 45])
            for lower, upper in pairwise(edges):
                share = foi / (foi + 0.005) * -np.expm1(-(foi + 0.005) * np.linspace(lower, upper, 21)).mean()
                tested = rng.integers(50, 300)
                lines.append(f"d{district},{lower},{upper},{tested},{rng.binomial(tested, share)}")
        write_text(work / f"{count}.csv", "\n".join(lines) + "\n")
        return run_study(
            work, {"survey": {"file": str(work / f"{count}.csv"), "by": "district"}, "parameters": PARAMETERS}
        )

    one = statistics.median(study(1)[0] for _ in range(3))
    (fifty, fifty_peak, _), (many, many_peak, _) = study(50), study(500)
    show("50 districts over one", fifty, one, " s", "at most 8")
    show("500 districts over 50", many, fifty, " s", "at most 11")
    show("Peak memory of a process, 500 over 50", many_peak, fifty_peak, " MB", "the same, under 1.5 GB")


def fits(work: Path) -> None:
    rubella, reference = str(survey_file(work, "rubella", 0.117, 96)), ROOT / "tests/reference"
    vaccinated = {
        "survey": str(reference / "endemic.csv"),
        "baseline": str(reference / "before.csv"),
        "vaccination": {"ages": [1, 2]},
    }
    contacts = DATA / "populations/contacts_great_britain.csv"
    if not contacts.exists():
        contacts = work / "contacts.csv"
        np.savetxt(contacts, 0.4 + 3 * np.eye(15), delimiter=",", fmt="%g")
    mixing = {"contacts": str(contacts), "bands": list(range(0, 75, 5))}
    analyses: dict[str, Any] = {}
    for data, keys in {
        "mumps": {"survey": str(survey_file(work, "mumps", 0.2, 186))},
        "vaccinated, with a baseline": vaccinated,
    }.items():
        analyses |= {
            f"`{model}`, {data}": keys | {"model": model} for model in ("seirs", "svir", "two_stage", "sivs", "sveir")
        }
    analyses["`seirs`, rubella, 15 contact bands"] = {
        "survey": rubella,
        "mixing": mixing,
        "population": {"survival": "rectangular"},
    }
    analyses["`seirs`, rubella, 44 `foi_bands`, no waning"] = {
        "survey": rubella,
        "mixing": {"foi_bands": [0, *range(2, 45)]},
        "parameters": {"waning_rate": 0},
    }
    analyses["The same, with waning"] = analyses["`seirs`, rubella, 44 `foi_bands`, no waning"] | {"parameters": {}}
    print("\n| Fit | Seconds | R-hat of R0 | Bulk ESS of R0 |\n|---|---|---|---|")
    for name, analysis in [*analyses.items(), ("`seirs`, rubella, Volterra likelihood", {"survey": rubella})]:
        folder = Path(tempfile.mkdtemp(dir=work))
        study = {"sampler": {"solver": "volterra" if "Volterra" in name else "auto"}, "analyses": {"a": analysis}}
        # A short run first, so that no time below includes a compilation.
        for settings in ({"chains": 1, "draws": 20, "tune": 20}, {}):
            write_text(folder / "config/config.yaml", yaml_text(study | {"sampler": study["sampler"] | settings}))
            if not settings or "seirs" in name:
                seconds = timed([*SEROFIT, "run", folder, "--cores", "2", "--forceall"])[0]
        r0 = serofit.load(folder).summary.query("quantity == 'R0'").iloc[0]
        print(f"| {name} | {seconds:.1f} | {r0['r_hat']:.3f} | {r0['ess_bulk']:,.0f} |", flush=True)


if __name__ == "__main__":
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    print(RATIOS)
    with tempfile.TemporaryDirectory() as temporary:
        for part in (sampler, startup, districts, fits):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(Path(temporary))
                sys.stdout.flush()
