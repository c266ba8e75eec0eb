"""The window with real imgui input, in a headless context."""

from contextlib import ExitStack

import pytest

from tests.viewer.user import User


@pytest.fixture
def open_app(gl, monkeypatch, tmp_path):
    """`open_app(tracks or request, **settings)` gives a User in front of it."""
    monkeypatch.chdir(tmp_path)
    with ExitStack() as stack:
        yield lambda what=None, **settings: User.before(what, gl, stack, monkeypatch, **settings)
