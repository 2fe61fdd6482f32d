rule write_report:
    input:
        results=report_inputs,
    output:
        page=report(
            f"{REGION}/report.html",
            caption="../report/region.rst",
            category="{region}",
            labels={"item": "report"},
        ),
        outlook=f"{REGION}/outlook.csv",
        layers=f"{REGION}/counties.gpkg",
        summary=f"{REGION}/summary.json",
    log:
        f"{LOGS}/write_report.log",
    conda:
        "../envs/epimesh.yaml"
    resources:
        mem_mb=scaled(800, 8),
        runtime=scaled(5, 0.02),
    params:
        job=job_arguments,
        digest=digest("write_report", lambda region, _: region),
    shell:
        "epimesh stage write_report {params.job:q} --log {log:q}"


rule draw_figures:
    input:
        results=report_inputs,
    output:
        figures=report(
            directory(f"{REGION}/figures"),
            patterns=["{name}.png"],
            caption="../report/figure.rst",
            category="{region}",
            labels={"item": "{name}"},
        ),
    log:
        f"{LOGS}/draw_figures.log",
    conda:
        "../envs/epimesh.yaml"
    resources:
        mem_mb=scaled(800, 8),
        runtime=scaled(5, 0.02),
    params:
        job=job_arguments,
        digest=digest("draw_figures", lambda region, _: region),
    shell:
        "epimesh stage draw_figures {params.job:q} --log {log:q}"


rule index:
    """One page that leads to every region in the results folder."""
    input:
        summaries=[f"{RESULTS}/{name}/summary.json" for name in REGIONS],
    output:
        page=f"{RESULTS}/index.html",
    log:
        f"{RESULTS}/index.log",
    localrule: True
    conda:
        "../envs/epimesh.yaml"
    params:
        folder=lambda _, output: str(Path(output.page).parent),
    shell:
        "epimesh index {params.folder:q} --log {log:q}"
