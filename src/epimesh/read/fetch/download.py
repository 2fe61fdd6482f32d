"""Download one file over HTTP, within limits of size and time."""

import time
from contextlib import suppress
from enum import IntEnum
from pathlib import Path
from urllib.parse import urlsplit

from epimesh import __version__
from epimesh.errors import EpimeshError

ATTEMPTS = 3
SILENT_SECONDS = 30
TOTAL_SECONDS = 900
_LONGEST_WAIT = 300  # in seconds. A server that asks for more is left until the next run
# What a server says of a file's version, and how to ask it for another version only.
_CONDITIONS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}
Version = dict[str, str]


class Fault(IntEnum):
    """Why a download is not used. The value is the workflow's exit status."""

    FAILED = 3
    TRUNCATED = 4
    STALE = 5


class DownloadError(EpimeshError):
    def __init__(self, fault: Fault, message: str) -> None:
        super().__init__(message)
        self.fault = fault


def shown(url: str) -> str:
    """An address without the password and the query, which may hold a key."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def download(
    url: str, target: Path, max_mb: float, version: Version, pause: float, deadline: float = 0, spent: int = 0
) -> Version | None:
    """Write `target` and return its version's headers, or None if the server still has `version`.

    Each attempt waits `pause` seconds longer. The pages of one table share a `deadline`, and the bytes
    `spent` on the earlier ones count.
    """
    import requests
    from urllib3 import Retry
    from urllib3.exceptions import HTTPError, InvalidHeader, ProtocolError

    headers = {_CONDITIONS[name]: value for name, value in version.items()}
    headers["User-Agent"] = f"epimesh/{__version__}"
    deadline, asked = deadline or time.monotonic() + TOTAL_SECONDS, 0.0
    for attempt in range(ATTEMPTS):
        if asked > min(_LONGEST_WAIT, max(deadline - time.monotonic(), 0)):
            raise DownloadError(Fault.FAILED, f"the server is busy, and asks to wait {asked:,.0f} seconds")
        time.sleep(max(attempt * pause, asked))
        try:
            with requests.get(url, headers=headers, stream=True, timeout=SILENT_SECONDS) as response:
                with suppress(InvalidHeader):
                    asked = Retry().get_retry_after(response.raw) or 0.0
                if response.status_code == 304 and version:
                    return None
                if response.status_code != 200:
                    fault, cause = Fault.FAILED, f"HTTP {response.status_code}"
                    continue
                with target.open("wb") as stream:
                    # `read1` returns what has arrived, so a server that drips bytes meets the deadline.
                    while chunk := response.raw.read1(1 << 20, decode_content=True):
                        stream.write(chunk)
                        if spent + stream.tell() > max_mb * 1e6:
                            raise DownloadError(Fault.FAILED, f"it is over the limit of {max_mb:g} MB")
                        if time.monotonic() > deadline:
                            raise DownloadError(Fault.FAILED, f"it took over {TOTAL_SECONDS} seconds")
                return {name: response.headers[name] for name in _CONDITIONS if name in response.headers}
        except ProtocolError:
            fault, cause = Fault.TRUNCATED, "the transfer was cut short"
        except requests.exceptions.SSLError:
            fault, cause = Fault.FAILED, "the server's certificate is not trusted"
        except (requests.RequestException, HTTPError):
            fault, cause = Fault.FAILED, f"no connection, or no answer for {SILENT_SECONDS} seconds"
    raise DownloadError(fault, f"the download failed {ATTEMPTS} times ({cause})")
