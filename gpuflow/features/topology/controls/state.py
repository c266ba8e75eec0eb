"""Reading and changing the Geo-Topo map of a session."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from gpuflow.features.topology.layer import GeoTopoLayer
from gpuflow.features.topology.maps.arrangement import HYBRID, PLAN
from gpuflow.features.topology.maps.graph import MAX_REGIONS_ALL_SHOWN
from gpuflow.features.topology.maps.marks import DiagramMarks
from gpuflow.viewer.session import Session


def map_of(session: Session) -> GeoTopoLayer:
    return session.scene.layer(GeoTopoLayer)


def shown_marks(session: Session) -> DiagramMarks | None:
    """Returns the marks of the picture on the screen, which may trail the Scene."""
    content = session.canvas.content
    return None if content is None else content.results[GeoTopoLayer]


def update_map(session: Session, **fields: Any) -> None:
    session.scene = session.scene.edited(GeoTopoLayer, **fields)


def toggle_regions(session: Session, regions: Iterable[str]) -> None:
    """Switches regions from nodes to floor plans, or back. In the plan view, the others stay plans."""
    arrangement, analysis = map_of(session).arrangement, map_of(session).diagram_cache.analysis
    if not analysis.has_paths:
        session.tasks.say("A log of rooms has no paths to draw in a floor plan.")
        return
    if arrangement.view == PLAN:
        shown = list(analysis.plan.names)
        if len(shown) - 1 > MAX_REGIONS_ALL_SHOWN:
            shown = [shown[region] for region in np.unique(analysis.stays.region)]
        arrangement = replace(arrangement, view=HYBRID, opened=frozenset(shown) | frozenset(regions))
    update_map(session, arrangement=arrangement.switched(regions))
