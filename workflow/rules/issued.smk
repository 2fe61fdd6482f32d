# The issued forecasts and the versions of the counts cannot be recomputed. So they are no rule's output,
# which Snakemake would delete before a job, after a failure, and on --delete-all-output.


rule default_forecast:
    """Copy the forecast to the region's folder, and keep it and its counts if its origin is new."""
    input:
        quantiles=default_forecast,
    output:
        quantiles=f"{REGION}/forecast.csv",
        draws=f"{REGION}/draws.parquet",
    log:
        f"{LOGS}/default_forecast.log",
    localrule: True
    conda:
        "../envs/epimesh.yaml"
    params:
        job=job_arguments,
    shell:
        "epimesh stage issue {params.job:q} --log {log:q}"


rule score_issued:
    input:
        quantiles=f"{REGION}/forecast.csv",
        counts=lambda w: counts(w.region),
    output:
        scores=f"{REGION}/issued/scores.csv",
        news=f"{REGION}/inputs/news.json",
    log:
        f"{LOGS}/score_issued.log",
    conda:
        "../envs/epimesh.yaml"
    resources:
        mem_mb=scaled(600, 30),
        runtime=scaled(10, 0.5),
    params:
        job=job_arguments,
        digest=digest("score_issued"),
    shell:
        "epimesh stage score_issued {params.job:q} --log {log:q}"


rule write_hub:
    input:
        quantiles=f"{REGION}/forecast.csv",
        counts=lambda w: counts(w.region),
        rules=lambda w: files_of(region(w.region).submission),
    output:
        hub=directory(f"{REGION}/hub"),
    log:
        f"{LOGS}/write_hub.log",
    conda:
        "../envs/epimesh.yaml"
    resources:
        mem_mb=scaled(600, 30),
        runtime=scaled(10, 0.5),
    params:
        job=job_arguments,
        digest=digest("write_hub", lambda region, _: [region.title, region.data, region.submission]),
    shell:
        "epimesh stage write_hub {params.job:q} --log {log:q}"
