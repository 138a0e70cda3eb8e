# The user's table → survey.csv, baseline.csv where there is one, and reading.json, which says how they were read.


rule read_survey:
    input:
        jobs.tables,
    output:
        survey="results/{analysis}/survey.csv",
        reading="results/{analysis}/reading.json",
    log:
        "logs/{analysis}/read.log",
    wildcard_constraints:
        analysis=jobs.pattern(with_baseline=False),
    group:
        jobs.batch
    resources:
        mem_mb=1200,
        runtime=minutes(2),
    params:
        settings=jobs.reading_fingerprint,
        code=jobs.code("read"),
    run:
        jobs.run("read", wildcards, log)


use rule read_survey as read_survey_and_baseline with:
    output:
        survey="results/{analysis}/survey.csv",
        baseline="results/{analysis}/baseline.csv",
        reading="results/{analysis}/reading.json",
    wildcard_constraints:
        analysis=jobs.pattern(with_baseline=True),
