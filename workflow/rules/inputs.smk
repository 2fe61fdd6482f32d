rule retrieve:
    """Fetch and verify the files of one public source."""
    output:
        receipt=f"{STORE.downloads}/{{source}}.sha256",
    log:
        f"{STORE.downloads}/{{source}}.log",
    localrule: True
    conda:
        "../envs/epimesh.yaml"
    params:
        checksums=lambda wildcards: [file.sha256 for file in STORE.entry(wildcards.source)],
    shell:
        "epimesh retrieve {wildcards.source:q} --receipt {output.receipt:q} --log {log:q}"


rule refuse_region:
    output:
        never=f"{REGION}/inputs/valid",
    log:
        f"{LOGS}/settings.log",
    localrule: True
    conda:
        "../envs/epimesh.yaml"
    params:
        message=lambda wildcards: FAULTY[wildcards.region],
    shell:
        "epimesh refuse --log {log:q} -- {params.message:q}"


rule read_boundaries:
    input:
        files=lambda w: county_files(w, mapped=True),
    output:
        polygons=f"{REGION}/inputs/boundaries.gpkg",
        counties=f"{REGION}/inputs/counties.json",
    log:
        f"{LOGS}/read_boundaries.log",
    conda:
        "../envs/epimesh.yaml"
    resources:
        mem_mb=scaled(1500, 20),
        runtime=scaled(5, 0.1),
    params:
        job=job_arguments,
        digest=digest("read_boundaries", county_settings),
    shell:
        "epimesh stage read_boundaries {params.job:q} --log {log:q}"


use rule read_boundaries as list_counties with:
    input:
        files=lambda w: county_files(w, mapped=False),
    output:
        counties=f"{REGION}/inputs/counties.json",


ruleorder: read_boundaries > list_counties


rule observe:
    input:
        counties=f"{REGION}/inputs/counties.json",
        files=count_files,
    output:
        observed=f"{REGION}/observed.csv",
        unassigned=f"{REGION}/unassigned.csv",
        notes=f"{REGION}/inputs/counts.json",
        rows=f"{REGION}/inputs/rows.parquet",
    log:
        f"{LOGS}/observe.log",
    conda:
        "../envs/epimesh.yaml"
    resources:
        mem_mb=scaled(1500, 30),
        runtime=scaled(5, 0.1),
    params:
        job=job_arguments,
        digest=digest("observe", observe_settings),
    shell:
        "epimesh stage observe {params.job:q} --log {log:q}"
