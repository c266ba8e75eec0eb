"""The side panel's section on a live feed."""

from typing import TYPE_CHECKING

from gpuflow.render.overlays.labels import duration_label
from gpuflow.viewer import widgets

if TYPE_CHECKING:
    from gpuflow.live.feed import Feed


def show_feed(feed: "Feed") -> None:
    if not widgets.section("Feed", is_open=True):
        return
    status = feed.status()
    widgets.note(f"{status.rate:,.0f} fixes a second, {status.accepted:,} in all")
    if status.silent >= 2:
        widgets.note(f"The last came {duration_label(status.silent)} ago")
    if status.is_full:
        widgets.note("The window is cut short, to keep within its limit of fixes")
    if status.cleaning:
        widgets.note(status.cleaning[0].upper() + status.cleaning[1:])
    if status.problem:
        widgets.note(status.problem, widgets.PROBLEM_COLOUR)
