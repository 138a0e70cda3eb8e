# survey.csv → posterior.nc, and the settings that repeat it.


rule fit:
    input:
        surveys_read,
        "results/{analysis}/reading.json",
    output:
        posterior="results/{analysis}/{fit}/posterior.nc",
        settings="results/{analysis}/{fit}/config.yaml",
    log:
        "logs/{analysis}/{fit}/fit.log",
    group:
        jobs.batch
    threads: jobs.fit_threads
    resources:
        mem_mb=1200,
        runtime=jobs.fit_minutes,
    params:
        settings=jobs.fit_fingerprint,
        code=jobs.code("fit"),
    run:
        jobs.run("fit", wildcards, log, wildcards.fit, threads)
