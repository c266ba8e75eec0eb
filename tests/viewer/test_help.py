from gpuflow.demos.walks import timed_walks
from gpuflow.registry import FEATURES
from gpuflow.render.requests.request import Request
from gpuflow.render.requests.source import Source
from gpuflow.viewer.shortcuts import help_rows


def keys_in_help(user):
    explorer = user.app.explorer
    return dict(help_rows(explorer.actions().values(), explorer.other_keys))


def test_the_help_of_flows_lists_the_keys_of_the_tools_and_of_every_feature(open_app):
    keys = keys_in_help(open_app(timed_walks(20, 20)))
    assert "line" in keys["S"] and keys.keys() >= {"Shift", "R", "G", "B", "L", "E", "Del", "C"}


def test_the_help_of_regions_lists_only_the_keys_that_work_there(open_app):
    keys = keys_in_help(open_app(Request(FEATURES, Source(demo="office"))))
    assert "floor plan" in keys["S, or Shift"]
    assert "Ctrl+Z" in keys and not keys.keys() & {"S", "N", "Shift", "R", "L"}
