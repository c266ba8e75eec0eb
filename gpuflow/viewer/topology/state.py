"""Reading and changing the Geo-Topo map of a session."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from gpuflow.render.topology.method import GeoTopoMap
from gpuflow.topology.maps.arrangement import HYBRID, PLAN
from gpuflow.topology.maps.graph import FEW_REGIONS
from gpuflow.topology.maps.marks import Marks
from gpuflow.viewer.session import Session


def map_of(session: Session) -> GeoTopoMap:
    method = session.scene.method(GeoTopoMap)
    assert method is not None
    return method


def shown_marks(session: Session) -> Marks | None:
    """Of the picture on the screen, which may trail the Scene."""
    content = session.canvas.content
    return None if content is None else content.methods.get(GeoTopoMap.NAME)


def change(session: Session, **fields: Any) -> None:
    session.scene = session.scene.with_method(replace(map_of(session), **fields))


def switch(session: Session, regions: Iterable[str]) -> None:
    """From nodes to floor plans, or back. In the plan view, the other regions stay floor plans."""
    arrangement, survey = map_of(session).arrangement, map_of(session).charts.survey
    if not survey.has_paths:
        session.desk.say("A log of rooms has no paths to draw in a floor plan.")
        return
    if arrangement.view == PLAN:
        names = survey.plan.names
        shown = (
            names
            if len(names) - 1 <= FEW_REGIONS
            else [names[each] for each in np.unique(survey.stays.region)]
        )
        arrangement = replace(arrangement, view=HYBRID, opened=frozenset(shown) | frozenset(regions))
    change(session, arrangement=arrangement.switched(regions))
