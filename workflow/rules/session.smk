# One run of the workflow: how it starts jobs, its locks and downloads, what it prints and its exit status.

import atexit
import shlex

from snakemake.common import NOTHING_TO_BE_DONE_MSG

import epimesh
from epimesh.cli.projects import advice
from epimesh.cli.summary import summary_lines
from epimesh.cli.terminal import Terminal
from epimesh.read.fetch.download import DownloadError
from epimesh._runtime import workers
from epimesh._runtime.lock import claim

# By region: whether this run includes its report, and what came of its downloads.
REPORTED, FETCHED = set(), {}


def python():
    """A conda environment holds only the libraries, and runs the very code that the digests are of."""
    if not any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method):
        return shlex.quote(sys.executable)
    package = Path(epimesh.__file__).parent
    link = Path(".snakemake", "epimesh", hashlib.sha256(bytes(package)).hexdigest()[:8], "epimesh").absolute()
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


def index_finished_regions():
    """After a failure the rule `index` lacks an input, but the other regions still deserve their page."""
    if any(Path(RESULTS, name, "summary.json").is_file() for name in REGIONS):
        shell("epimesh index {RESULTS:q}")


def end_session(failed=False, first=()):
    """Say what came of the run, and exit with the status of its gravest fault."""
    news = [*first, *(f"{name}: {note}" for name, note in FETCHED.items() if isinstance(note, str))]
    if not (failed and (None in TERMINAL.failed_regions or not TERMINAL.failed_regions)):
        for name in sorted(REPORTED - TERMINAL.failed_regions):
            news += summary_lines(Path(RESULTS, name))
    news += ["", word] if (word := advice(Path())) else []
    faults = [fault for fault in FETCHED.values() if isinstance(fault, EpimeshError)]
    TERMINAL.end(news, [f"epimesh: {fault}" for fault in faults])
    statuses = [fault.fault if isinstance(fault, DownloadError) else 1 for fault in faults]
    # A region with no counts at all fails in a job too, for the same fault.
    unfetched = {name for name in FETCHED if name in FAULTY}
    if failed and not (TERMINAL.failed_regions and TERMINAL.failed_regions <= unfetched):
        statuses.append(1)
    if statuses:
        sys.exit(int(min(statuses)))


def end_if_idle(record):
    """Snakemake calls no hook when it has nothing to do."""
    if record.msg == NOTHING_TO_BE_DONE_MSG and executing():
        end_session(first=["Nothing to be done."])
    return True


def is_banner(record):
    """What Snakemake says of itself before it has chosen an executor."""
    return str(record.msg).startswith(("Workflow has started", "Assuming unrestricted"))


def watch_terminal():
    """Snakemake keeps the word with -p or --verbose, and on a cluster, whose jobs' numbers it gives."""
    output = workflow.output_settings
    wordy = output.printshellcmds or output.verbose or output.show_failed_logs
    silent = any(quiet.name in ("ALL", "PROGRESS") for quiet in output.quiet or ())
    terminal = Terminal(lambda: executing() and workflow.local_exec and not wordy, silent)
    for handler in logger.handlers:
        if handler.name == "DefaultStreamHandler":
            handler.filters[:0] = [end_if_idle, terminal, lambda record: wordy or not is_banner(record)]
    atexit.register(terminal.end)  # after an interrupt, or a hook of the user's in place of ours
    return terminal


shell.prefix(shell_prefix())
TERMINAL = watch_terminal()
