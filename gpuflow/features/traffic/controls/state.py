"""Getting at the Study of a session."""

from dataclasses import replace
from typing import Any

from gpuflow.features.traffic.state import TrafficView
from gpuflow.viewer.session import Session


def traffic_view_of(session: Session) -> TrafficView:
    study = session.scene.method(TrafficView)
    assert study is not None
    return study


def update_traffic_view(session: Session, **changes: Any) -> None:
    session.scene = session.scene.with_method(replace(traffic_view_of(session), **changes))
