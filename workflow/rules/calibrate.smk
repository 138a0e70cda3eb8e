# survey.csv → simulation-based calibration for its design and the analysis's priors. Not part of `all`.


rule calibrate:
    input:
        expand("results/{analysis}/calibration/calibration.html", analysis=jobs.study.plans),
    localrule: True


rule calibrate_analysis:
    input:
        surveys_read,
    output:
        page="results/{analysis}/calibration/calibration.html",
        numbers="results/{analysis}/calibration/calibration.json",
        ranks="results/{analysis}/calibration/ranks.svg",
    log:
        "logs/{analysis}/calibrate.log",
    threads: 4
    resources:
        mem_mb=1200,
        runtime=minutes(120),
    params:
        settings=jobs.fit_fingerprint,
        size=lambda wildcards: jobs.plan(wildcards).calibration.model_dump(),
        code=jobs.code("calibrate"),
    run:
        jobs.run("calibrate", wildcards, log, threads)
