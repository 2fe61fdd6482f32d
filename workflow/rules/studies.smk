# Long studies, which no region needs: training the learned member, and the league.

LEAGUE = f"{RESULTS}/league"
# Each contest, with the origins of a region that it takes: every one, or every fourth.
CONTESTS = dict.fromkeys(["covid", "covid-alone", "covid-final", "covid-final-alone", "flu", "flu-alone"], 1)
CONTESTS |= {"state-deaths": 1, "state-cases": 1, "georgia": 1, "county-deaths": 4, "county-cases": 4}


rule train:
    """Repeat the shipped weights from their seed. It needs the extra `training`."""
    output:
        weights=f"{RESULTS}/training/weights.npz",
        losses=f"{RESULTS}/training/simulated.json",
    log:
        f"{RESULTS}/training/training.log",
    conda:
        "../envs/epimesh.yaml"
    threads: 2
    resources:
        mem_mb=11000,
        runtime=120,
    params:
        python=sys.executable,
        folder=lambda _, output: str(Path(output.weights).parent),
    shell:
        "{params.python:q} -m epimesh.training {params.folder:q} --workers {threads} >{log:q} 2>&1"


rule league:
    """It needs a clone, and a `mirror` with the league's tables. With `peers`, those play too."""
    input:
        standings=[f"{LEAGUE}/{contest}.csv" for contest in CONTESTS],


rule play_contest:
    output:
        standings=f"{LEAGUE}/{{contest}}.csv",
    log:
        f"{LEAGUE}/{{contest}}.log",
    wildcard_constraints:
        contest="|".join(CONTESTS),
    conda:
        "../envs/epimesh.yaml"
    resources:
        mem_mb=4000,
        runtime=60,
    params:
        command=[sys.executable, "benchmarks/league.py", f"--tables={config.get('mirror') or STORE.mirror}"],
        peers=[f"--peers={config['peers']}"] if config.get("peers") else [],
        thin=lambda wildcards: CONTESTS[wildcards.contest],
        digest=lambda _: code_digest("epimesh.api"),
    shell:
        "{params.command:q} {wildcards.contest} {output.standings:q} --thin {params.thin} {params.peers:q}"
        " >{log:q} 2>&1"
