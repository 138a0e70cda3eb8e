# The tables of every fit → report.html for each analysis, then index.html and summary.csv for the study.


rule write_report:
    input:
        findings,
        "results/{analysis}/reading.json",
    output:
        page=report("results/{analysis}/report.html", category="Analyses", labels={"analysis": "{analysis}"}),
        figure="results/{analysis}/figures/seroprevalence.svg",
    log:
        "logs/{analysis}/report.log",
    group:
        jobs.batch
    resources:
        mem_mb=1200,
        runtime=minutes(2),
    params:
        fits=lambda wildcards: list(jobs.plan(wildcards).fits),
        code=jobs.code("report"),
    run:
        jobs.run("report", wildcards, log)


rule collect:
    input:
        all_results(),
    output:
        index=report("results/index.html", category="Study"),
        summary=report("results/summary.csv", category="Study"),
        # An index written after a failure lacks this mark, and so is never taken for up to date.
        complete=touch("results/.collected"),
    log:
        "logs/collect.log",
    localrule: True
    resources:
        mem_mb=600,
        runtime=minutes(5),
    params:
        refused=jobs.study.refused,
        code=jobs.code("report"),
    run:
        jobs.collect(log)


rule refuse_unread:
    """Once all else is done, fail for the values of `by` that could not be read."""
    input:
        "results/.collected",
    output:
        "results/.all_read",
    log:
        "logs/unread.log",
    localrule: True
    run:
        jobs.refuse_unread(log)
