"""The HTML of a page: its markup, style and scripts from `static/`, around its data."""

import hashlib
import html
from importlib import resources
from string import Template

from gpuflow.render.outputs.page.packing import Json, cut_short, to_base64, to_json

SCRIPTS = ("data", "view", "curves", "painter", "tips", "overlay", "input", "main")


def document(title: str, data: Json, poster: bytes) -> str:
    """Returns a page. Its policy allows its own script and style, and no request of any kind.

    The WebP `poster` shows until the map has been painted, and in previews of mail, which run no scripts.
    """
    image = poster and f'<img id="poster" alt="" src="data:image/webp;base64,{to_base64(poster)}">'
    style = _static("page.css")
    script = "\n".join(['"use strict";', *(_static(f"{name}.js") for name in SCRIPTS)])
    policy = (
        f"default-src 'none'; script-src '{_digest(script)}'; style-src '{_digest(style)}'; "
        "img-src data: blob:; base-uri 'none'; form-action 'none'"
    )
    name = html.escape(cut_short(title or "Flow map").encode(errors="replace").decode())
    template = Template(_static("page.html"))
    parts = {"style": style, "script": script, "data": to_json(data), "poster": image or ""}
    return template.substitute(parts, policy=policy, title=name)


def _static(name: str) -> str:
    return (resources.files(__package__) / "static" / name).read_text("utf-8")


def _digest(text: str) -> str:
    return f"sha256-{to_base64(hashlib.sha256(text.encode()).digest())}"
