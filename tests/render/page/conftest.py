from contextlib import closing
from itertools import count

import pytest

import gpuflow
from gpuflow.render.outputs.page import builder
from tests.render.page.browser import Browser, Tab, find_browser
from tests.render.page.roads import SIZE, VIEW, roads


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if (program := find_browser()) is None:
        pytest.skip("Chromium is not installed")
    with closing(Browser(program, tmp_path_factory.mktemp("chromium"))) as started:
        yield started


@pytest.fixture
def open_page(browser, tmp_path):
    """`open_page(a Picture, HTML or a path)` gives a Tab, which must end with no request and no error."""
    tabs, numbers = [], count()

    def opened(what, size=SIZE, **settings):
        if isinstance(what, str | gpuflow.Picture):
            text, what = (
                what if isinstance(what, str) else what.interactive().html,
                tmp_path / f"{next(numbers)}.html",
            )
            what.write_bytes(text.encode())
        tabs.append(Tab(browser, what, size, **settings))
        return tabs[-1]

    yield opened
    problems = [tab.requests + tab.errors for tab in tabs]
    for tab in tabs:
        tab.close()
    assert not any(problems)


@pytest.fixture
def few_levels(monkeypatch):
    """It saves time where only the first view is looked at."""
    monkeypatch.setattr(builder, "FINEST_ZOOM", 0)


@pytest.fixture(scope="session")
def road_map():
    return gpuflow.plot(roads(), 32, size=SIZE, view=VIEW, layer="streams", title="Roads")
