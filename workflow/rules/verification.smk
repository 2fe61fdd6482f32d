from epimesh.verification import STUDIES

VERIFICATION = f"{RESULTS}/verification"


rule verify:
    """Fail if a check fails. The page is a rule of its own, so that it stays to show which."""
    input:
        checks=f"{VERIFICATION}/checks.csv",
    log:
        f"{VERIFICATION}/logs/verify.log",
    localrule: True
    conda:
        "../envs/epimesh.yaml"
    params:
        folder=lambda _, input: str(Path(input.checks).parent),
    shell:
        "epimesh verify judge {params.folder:q} --log {log:q}"


rule run_study:
    output:
        findings=f"{VERIFICATION}/studies/{{study}}.json",
    log:
        f"{VERIFICATION}/logs/{{study}}.log",
    wildcard_constraints:
        study="|".join(STUDIES),
    conda:
        "../envs/epimesh.yaml"
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        folder=lambda _, output: str(Path(output.findings).parents[1]),
        digest=lambda _: code_digest("epimesh.verification.page"),
    shell:
        "epimesh verify {wildcards.study} {params.folder:q} --log {log:q}"


rule write_verification:
    input:
        findings=[f"{VERIFICATION}/studies/{study}.json" for study in STUDIES],
    output:
        page=f"{VERIFICATION}/report.html",
        totals=f"{VERIFICATION}/totals.csv",
        checks=f"{VERIFICATION}/checks.csv",
    log:
        f"{VERIFICATION}/logs/page.log",
    localrule: True
    conda:
        "../envs/epimesh.yaml"
    params:
        folder=lambda _, output: str(Path(output.page).parent),
        digest=lambda _: code_digest("epimesh.verification.page"),
    shell:
        "epimesh verify page {params.folder:q} --log {log:q}"
