# One run of the workflow: how it starts jobs, its locks and downloads, what it prints and its exit status.

import atexit
import logging
import os
import shlex
import time

import epimesh
from epimesh.cli.projects import advice
from epimesh.cli.summary import error_in, notes_in, read_log, summary_lines
from epimesh.cli.terminal import Terminal
from epimesh.errors import printable
from epimesh.read.fetch.download import DownloadError
from epimesh._runtime import workers
from epimesh._runtime.lock import claim

# By region: whether this run includes its report, and what came of its downloads.
REPORTED, FETCHED = set(), {}
# When it began, and the hook that has ended it, if any.
BEGAN, HOOKED = time.time(), []


def python():
    """A conda environment holds only the libraries, and runs the very code that the digests are of."""
    if not any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method):
        return shlex.quote(sys.executable)
    package = Path(epimesh.__file__).parent
    link = Path(".snakemake", "epimesh", provenance.digest(package)[:8], "epimesh").absolute()
    if not link.is_symlink():
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(package)
    return f"PYTHONPATH={shlex.quote(str(link.parent))} python"


def shell_prefix():
    """Neither the interpreter's path nor the mirror is a parameter, so moving one reruns nothing."""
    prefix = f"""set -euo pipefail; {workers.SHELL_FUNCTION} epimesh() {{
    if [[ -n ${{{workers.VARIABLE}-}} && $1 =~ ^(stage|index)$ ]]; then epimesh_pooled "$@"
    else {python()} -m epimesh.cli "$@"; fi
}}; """
    if config.get("mirror"):
        prefix += f"export EPIMESH_MIRROR={shlex.quote(str(config['mirror']))}; "
    return prefix.replace("{", "{{").replace("}", "}}")


def executing():
    """False in a dry run, in a cluster's job, and for --report, --lint and the like."""
    return workflow.executor_plugin and workflow.is_main_process and not (workflow.dryrun or workflow.touch)


def share_processes():
    """A cluster's jobs, and those in a conda environment or a container, each start their own."""
    if workflow.local_exec and not workflow.deployment_settings.deployment_method:
        workers.Pool()


def claim_results(names=REGIONS):
    """Snakemake's own lock outlives a killed run. This one ends with the process."""
    try:
        for name in names:
            claim(Path(RESULTS, name))
    except EpimeshError as error:
        sys.exit(f"epimesh: {error}")


def begin(name):
    """Take a region's lock, and fetch its counts once. The result is what went wrong, if anything."""
    if executing() and name not in FETCHED:
        claim_results([name])
        FETCHED[name] = None
        if any(counts.url for counts in region(name).signals.values()):
            mirror = str(config["mirror"]) if config.get("mirror") else None
            try:
                FETCHED[name] = stages.fetch(stages.Job(region_file(name), Path(RESULTS), mirror=mirror))
            except EpimeshError as error:
                FETCHED[name] = error
    return str(FETCHED[name]) if isinstance(FETCHED.get(name), EpimeshError) else None


def fetch_state(name):
    """The file that says what came of a region's downloads, as a list."""
    begin(name)
    return [str(path) for path in Path(RESULTS, name).glob("fetched/fault.json")]


def index_finished_regions():
    """After a failure the rule `index` lacks an input, but the other regions still deserve their page."""
    if any(Path(RESULTS, name, "summary.json").is_file() for name in REGIONS):
        shell("epimesh index {RESULTS:q}")


def own_logs():
    """The logs that this run's jobs have written, each with its region."""
    logs = {log: name for name in FILES | FETCHED for log in Path(RESULTS, name).glob("logs/**/*.log")}
    return {log: name for log, name in sorted(logs.items()) if log.stat().st_mtime >= BEGAN}


def end_session():
    """Say what came of the run, and exit with the status of its gravest fault.

    It runs at exit, since Snakemake calls no hook when it has nothing to do, or has the user's hooks for ours.
    The status rests on the downloads and on the jobs' own logs, and on nothing that Snakemake logs.
    """
    if not (FETCHED or executing()):
        return
    TERMINAL.end()
    logging.shutdown()
    sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__  # which a logger may have taken
    logs = own_logs()
    failed = HOOKED == ["error"] if HOOKED else any(map(error_in, logs))
    bad = {log: name for log, name in logs.items() if failed and not read_log(log).startswith("Done.")}
    broken, faults = set(bad.values()), [one for one in FETCHED.values() if isinstance(one, EpimeshError)]
    statuses = [fault.fault if isinstance(fault, DownloadError) else 1 for fault in faults]
    # A region with no counts at all fails in a job too, for the same fault.
    statuses += [1] * (failed and not (broken and broken <= FETCHED.keys() & FAULTY.keys()))
    try:
        # After a failure that is no region's, or an interrupt, any report may be out of date.
        idle = not (HOOKED or logs) and workflow.scheduler is not None
        tell_news(REPORTED - broken if idle or HOOKED == ["success"] or (HOOKED and broken) else set())
        if errors := dict.fromkeys([*job_errors(bad), *(f"epimesh: {fault}" for fault in faults)]):
            print("", *errors, sep="\n", file=sys.stderr, flush=True)
    finally:
        if faults:  # Snakemake has chosen its status by now, and only this can overrule it
            os._exit(min(statuses))


def tell_news(finished):
    news = [f"{name}: {note}" for name, note in FETCHED.items() if isinstance(note, str)]
    news += [f"{name}: {note}" for log, name in own_logs().items() for note in notes_in(log)]
    news += [line for name in sorted(finished) for line in summary_lines(Path(RESULTS, name))]
    news += ["", word] if (word := advice(Path())) else []
    if news and not silent():
        print("\n".join(map(printable, news)), flush=True)


def job_errors(logs):
    """Snakemake's complaints matter unless each job has said better what went wrong."""
    jobs = {log: str(log) for log in logs} | {job.log: job.label for job in TERMINAL.failed.values()}
    said = {label: error_in(log) for log, label in jobs.items()}
    lost = "epimesh: {} failed, or was killed. Run again with -p for Snakemake's account."
    complaints = [] if said and all(said.values()) else TERMINAL.complaints
    return [*complaints, *(error or lost.format(label) for label, error in said.items())]


def silent():
    return any(quiet.name in ("ALL", "PROGRESS") for quiet in workflow.output_settings.quiet or ())


def is_banner(record):
    """What Snakemake says of itself before it has chosen an executor."""
    return str(record.msg).startswith(("Workflow has started", "Assuming unrestricted"))


def watch_terminal():
    """Snakemake keeps the word with -p or --verbose, and on a cluster, whose jobs' numbers it gives."""
    output = workflow.output_settings
    wordy = output.printshellcmds or output.verbose or output.show_failed_logs
    terminal = Terminal(lambda: executing() and workflow.local_exec and not wordy, silent())
    for handler in logger.handlers:
        if handler.name == "DefaultStreamHandler":
            handler.filters[:0] = [terminal, lambda record: wordy or not is_banner(record)]
    return terminal


shell.prefix(shell_prefix())
TERMINAL = watch_terminal()
atexit.register(end_session)
