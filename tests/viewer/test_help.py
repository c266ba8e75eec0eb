from gpuflow.viewer.panel import panel_for
from gpuflow.viewer.shortcuts import SHORTCUTS, help_rows


def test_the_help_lists_the_keys_that_work_now():
    of_flows = dict(help_rows(SHORTCUTS, ()))
    of_regions = dict(help_rows(["undo"], [panel_for("topology")]))
    assert "line" in of_flows["S"] and "floor plan" in of_regions["S, or Shift"]
    assert "Ctrl+Z" in of_regions and not of_regions.keys() & {"S", "N", "Shift"}
