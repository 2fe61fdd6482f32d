"""Fill a template. Whatever is not the package's own script or style is escaped."""

import base64
import hashlib
import io
import math
import re
from collections.abc import Sequence
from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup, escape
from PIL.Image import Image

from epimesh import __version__
from epimesh.report import wording

CHARTS = ("format.js", "charts.js")


def asset(name: str) -> str:
    return resources.files("epimesh.report").joinpath("assets", name).read_text(encoding="utf-8")


def embedded(picture: Image) -> str:
    picture.save(stream := io.BytesIO(), "webp", quality=85, method=0)
    return f"data:image/webp;base64,{base64.b64encode(stream.getvalue()).decode()}"


def _keys_as_code(sentence: str) -> Markup:
    """Messages put the names of settings between backticks."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(sentence))))


def render(template: str, scripts: Sequence[str] = (), **content: Any) -> str:
    """`scripts` are the names of assets. The page's policy lets exactly those run, and no request."""
    loader = jinja2.PackageLoader("epimesh.report")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    for name in ("number", "percent", "chance", "gain", "day", "counted", "listed", "capital"):
        environment.filters[name] = getattr(wording, name)
    environment.filters["zip"] = lambda first, second: list(zip(first, second, strict=True))
    environment.filters |= {"keys_as_code": _keys_as_code, "embedded": embedded}
    environment.tests["known"] = lambda value: value is not None and math.isfinite(value)
    environment.globals |= {"span": wording.span, "marks": wording.MARKS}
    code = ["(() => {\n'use strict';\n" + "\n".join(map(asset, scripts)) + "})();"] if scripts else []
    hashes = [base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in code]
    allowed = " ".join(f"'sha256-{digest}'" for digest in hashes) or "'none'"
    return environment.get_template(template).render(
        policy=f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data:; "
        "base-uri 'none'; form-action 'none'",
        style=Markup("".join(map(asset, ("page.css", "briefing.css", "explorer.css", "print.css")))),
        scripts=[Markup(script) for script in code],
        version=__version__,
        **content,
    )
