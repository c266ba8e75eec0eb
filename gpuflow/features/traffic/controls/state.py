"""Reading and changing the traffic layer of a session."""

from typing import Any

from gpuflow.features.traffic.state import TrafficView
from gpuflow.viewer.session import Session


def traffic_view_of(session: Session) -> TrafficView:
    return session.scene.layer(TrafficView)


def update_traffic_view(session: Session, **changes: Any) -> None:
    session.scene = session.scene.edited(TrafficView, **changes)
