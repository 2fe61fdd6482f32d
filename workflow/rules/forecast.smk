rule forecast:
    """The central forecast and the two standard scenarios, which share one fit. It is kept in fit_origin.npz."""
    input:
        shared=forecast_inputs,
    output:
        central=f"{RUN}/forecast.csv",
        milder=f"{RUN}/forecast_milder.csv",
        severe=f"{RUN}/forecast_severe.csv",
        draws=f"{RUN}/draws.parquet",
    log:
        f"{LOGS}/runs/{{run}}/forecast.log",
    conda:
        "../envs/epimesh.yaml"
    resources:
        mem_mb=scaled(600, 80),
        runtime=scaled(5, 1.5),
    params:
        job=job_arguments,
        digest=digest("forecast", forecast_settings),
        scenarios=scenario_names,
    shell:
        "epimesh stage forecast {params.job:q} --scenarios {params.scenarios:q} --log {log:q}"


use rule forecast as forecast_scenario with:
    input:
        shared=forecast_inputs,
        fitted=f"{RUN}/forecast.csv",
    output:
        quantiles=f"{RUN}/forecast_{{scenario}}.csv",
    log:
        f"{LOGS}/runs/{{run}}/forecast_{{scenario}}.log",


rule backtest:
    """Calibrate on the data up to one origin, and forecast from it."""
    input:
        shared=run_inputs,
    output:
        quantiles=f"{RUN}/backtest/{{origin}}.csv",
    log:
        f"{LOGS}/runs/{{run}}/backtest/{{origin}}.log",
    conda:
        "../envs/epimesh.yaml"
    resources:
        mem_mb=scaled(600, 80),
        runtime=scaled(5, 1),
    params:
        job=job_arguments,
        digest=digest("backtest", forecast_settings),
        origins=origins_of,
    shell:
        "epimesh stage backtest {params.job:q} --origins {params.origins} --log {log:q}"


# Each batch differs from `backtest` only in its outputs, so either rule accepts what the other made.
for number, batch in enumerate(batches(), start=1):

    rule:
        name:
            f"backtest_{number}"
        input:
            shared=lambda _, batch=batch: batch_inputs(batch),
        output:
            quantiles=[f"{batch.folder}/runs/{batch.run}/backtest/{day}.csv" for day in batch.origins],
        log:
            f"{batch.folder}/logs/runs/{batch.run}/backtest/{batch.origins[0]}.log",
        conda:
            "../envs/epimesh.yaml"
        resources:
            mem_mb=scaled(600, 80),
            runtime=scaled(5 * len(batch.origins), len(batch.origins)),
        params:
            job=job_arguments(batch),
            digest=digest("backtest", forecast_settings)(batch),
            origins=origins_of,
        shell:
            "epimesh stage backtest {params.job:q} --origins {params.origins} --log {log:q}"


rule score_backtest:
    input:
        parts=backtest_parts,
        counts=lambda w: counts(w.region),
        rivals=lambda w: files_of(region(w.region).backtest),
    output:
        forecasts=f"{REGION}/backtest/forecasts.csv",
        scores=f"{REGION}/backtest/scores.csv",
        skill=f"{REGION}/backtest/skill.csv",
        rivals=f"{REGION}/backtest/rivals.csv",
        scenarios=f"{REGION}/backtest/scenarios.csv",
        about=f"{REGION}/backtest/about.json",
    log:
        f"{LOGS}/score_backtest.log",
    conda:
        "../envs/epimesh.yaml"
    resources:
        mem_mb=scaled(1000, 10),
        runtime=scaled(5, 0.05),
    params:
        job=job_arguments,
        digest=digest("score_backtest", lambda region, _: [region.backtest, region.tested_runs]),
    shell:
        "epimesh stage score_backtest {params.job:q} --log {log:q}"
