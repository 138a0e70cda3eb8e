# posterior.nc → each programme's steady state, the checks of the fit, and the way there through time.


rule steady_states:
    input:
        "results/{analysis}/{fit}/posterior.nc",
    output:
        summary="results/{analysis}/{fit}/summary.csv",
        susceptible="results/{analysis}/{fit}/susceptible.csv",
        checks="results/{analysis}/{fit}/checks.json",
        details="results/{analysis}/{fit}/details.json",
    log:
        "logs/{analysis}/{fit}/steady_states.log",
    group:
        jobs.batch
    resources:
        mem_mb=1200,
        runtime=jobs.fit_minutes,
    params:
        code=jobs.code("steady_states"),
    run:
        jobs.run("steady_states", wildcards, log, wildcards.fit)


rule project:
    input:
        "results/{analysis}/main/posterior.nc",
    output:
        bands="results/{analysis}/main/projection.csv",
        findings="results/{analysis}/main/projection.json",
    log:
        "logs/{analysis}/project.log",
    group:
        jobs.batch
    resources:
        mem_mb=1200,
        runtime=jobs.fit_minutes,
    params:
        code=jobs.code("project"),
    run:
        jobs.run("project", wildcards, log)
