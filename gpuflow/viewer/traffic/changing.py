"""Getting at the Study of a session."""

from dataclasses import replace
from typing import Any

from gpuflow.render.traffic.study import Study
from gpuflow.viewer.session import Session


def study_of(session: Session) -> Study:
    study = session.scene.method(Study)
    assert study is not None
    return study


def change(session: Session, **changes: Any) -> None:
    session.scene = session.scene.with_method(replace(study_of(session), **changes))
