"""A process that runs job after job for `_runtime.workers`: `python -m epimesh.cli.worker REPLIES`."""

import gc
import json
import os
import signal
import sys
import traceback

from epimesh._runtime import memory
from epimesh._runtime.workers import PASSED_ON
from epimesh.cli import main
from epimesh.cli.stage import peak_mb

_RETIRING_MB = 700  # the heap of a larger job would stay with the process, and its imports matter little


def _run(folder: str, *words: str) -> int:
    os.chdir(folder)
    os.environ.update(zip(PASSED_ON, words, strict=False))
    sys.argv[1:] = words[len(PASSED_ON) :]
    streams = {number: os.dup(number) for number in (1, 2)}  # a quiet job points them at its log
    try:
        return main()
    except (Exception, SystemExit):
        traceback.print_exc()
        return 1
    finally:
        sys.stdout.flush()
        for number, original in streams.items():
            os.dup2(original, number)
            os.close(original)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.set_threshold(200_000, 10, 10)  # as in `__main__`
    with os.fdopen(int(sys.argv[1]), "w") as replies:
        for line in sys.stdin:
            status, stays = _run(*json.loads(line)), peak_mb() < _RETIRING_MB
            print(json.dumps([status, stays and not status]), file=replies, flush=True)
            if status or not stays:
                os._exit(0)
            gc.collect()
            gc.freeze()
            memory.release()
