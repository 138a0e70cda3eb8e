# The study that the configuration describes, and what the rules ask about it.

from serofit.study.jobs import Jobs

jobs = Jobs.for_workflow(workflow, config)


wildcard_constraints:
    analysis="[^/]+",
    fit="[^/]+",


def minutes(base):
    """Time for a job on a cluster, doubled at each attempt."""
    return lambda wildcards, attempt: base * 2 ** (attempt - 1)


def surveys_read(wildcards):
    parts = jobs.plan(wildcards).surveys
    return [f"results/{wildcards.analysis}/{part}.csv" for part in parts]


def findings(wildcards):
    plan = jobs.plan(wildcards)
    names = ["summary.csv", "susceptible.csv", "checks.json", "details.json"]
    files = [f"{fit}/{name}" for fit in plan.fits for name in names]
    if plan.projects:
        files += ["main/projection.csv", "main/projection.json"]
    return [f"results/{wildcards.analysis}/{file}" for file in files]


def all_results():
    """Each promised file is named, so that a deleted one is made again."""
    return [
        f"results/{analysis}/{file}"
        for analysis, plan in jobs.study.plans.items()
        for file in ["report.html", "figures/seroprevalence.svg"]
        + [f"{part}.csv" for part in plan.surveys]
        + [f"{fit}/{name}" for fit in plan.fits for name in ("posterior.nc", "summary.csv", "susceptible.csv")]
    ]
