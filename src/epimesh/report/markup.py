"""Fill a template. Whatever is not the package's own script or style is escaped."""

import base64
import hashlib
import io
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape
from PIL.Image import Image

from epimesh import __version__
from epimesh.report import wording
from epimesh.report.parts import plain

CHARTS = ("format.js", "charts.js")


def _assets(names: Sequence[str]) -> str:
    return "\n".join((Path(__file__).parent / "assets" / name).read_text(encoding="utf-8") for name in names)


def embedded(picture: Image) -> str:
    picture.save(stream := io.BytesIO(), "webp", quality=85, method=0)
    return f"data:image/webp;base64,{base64.b64encode(stream.getvalue()).decode()}"


def _keys_as_code(sentence: str) -> Markup:
    """Messages put the names of settings between backticks."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(sentence))))


def render(template: str, scripts: Sequence[str] = (), **content: Any) -> str:
    """`scripts` are the names of assets. The page's policy lets exactly those run, by their hash."""
    loader = jinja2.PackageLoader("epimesh.report")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    for name in ("number", "percent", "chance", "gain", "day", "span", "counted", "listed", "capital"):
        environment.filters[name] = getattr(wording, name)
    environment.filters |= {"keys_as_code": _keys_as_code, "embedded": embedded, "plain": plain, "zip": zip}
    environment.tests["known"] = lambda value: value is not None and math.isfinite(value)
    script = Markup(f"(() => {{\n'use strict';\n{_assets(scripts)}}})();" if scripts else "")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    style = Markup(_assets(("page.css", "briefing.css", "explorer.css", "print.css")))
    content |= {"script": script, "digest": digest, "style": style, "version": __version__}
    return environment.get_template(template).render(content)
