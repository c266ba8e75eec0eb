"""GLSL programs, loaded from shaders/ with `#include "lib/name.glsl"` expanded."""

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import moderngl

from gpuflow.render.gl.context import GL_VERSION

_PACKAGE = Path(__file__).parents[2]
FOLDER = _PACKAGE / "shaders" if (_PACKAGE / "shaders").is_dir() else _PACKAGE.parent / "shaders"
_STAGES = {
    ".vert": "vertex_shader",
    ".tesc": "tess_control_shader",
    ".tese": "tess_evaluation_shader",
    ".geom": "geometry_shader",
    ".frag": "fragment_shader",
}


@cache
def _source(name: str) -> str:
    text = (FOLDER / name).read_text("utf-8")
    return re.sub(r'^#include "(.+)"$', lambda match: _source(match[1]), text, flags=re.MULTILINE)


def load_program(gl: moderngl.Context, *files: str, defined: str = "") -> moderngl.Program:
    """Compiles `files`, which are under shaders/, one for each stage. `defined` is a macro's name."""
    head = f"#version {GL_VERSION} core\n" + (f"#define {defined}\n" if defined else "")
    stages: dict[str, Any] = {_STAGES[Path(name).suffix]: head + _source(name) for name in files}
    return gl.program(**stages)


def load_array(gl: moderngl.Context, *files: str, defined: str = "") -> moderngl.VertexArray:
    """Returns a vertex array of a program, with no buffer bound yet."""
    return gl.vertex_array(load_program(gl, *files, defined=defined), [])


def set_uniforms(program: moderngl.Program, values: Mapping[str, Any]) -> None:
    """Sets every uniform of the program from `values`, which must have them all and may have more."""
    for name in program:
        member = program[name]
        if isinstance(member, moderngl.Uniform):
            member.value = values[name]
