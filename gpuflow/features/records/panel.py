"""The button that opens the table. Nothing else of the table is loaded or computed until then."""

from typing import TYPE_CHECKING

from gpuflow.render.content import Content
from gpuflow.render.scene import Scene
from gpuflow.viewer import widgets
from gpuflow.viewer.panel import FeaturePanel
from gpuflow.viewer.session import Session
from gpuflow.viewer.shortcuts import Action

if TYPE_CHECKING:
    from gpuflow.features.records.controls import TableControls


class RecordsPanel(FeaturePanel):
    def __init__(self) -> None:
        self.table: TableControls | None = None
        """The open table."""

    def actions(self, session: Session) -> dict[str, Action]:
        return {"table": Action("D", "List the selected tracks or trips in a table", self._toggle)}

    def show(self, session: Session) -> None:
        if widgets.button("Table", self.actions(session)["table"].tip, -1, is_on=self.table is not None):
            self._toggle()

    def room(self, session: Session, width: float) -> float:
        return 0.0 if self.table is None else self.table.room(width)

    def show_beside(self, session: Session) -> None:
        if self.table is not None and not self.table.show(session):
            self._toggle()

    def animated(self, session: Session, scene: Scene, content: Content) -> tuple[Scene, Content]:
        return scene if self.table is None else scene.with_layers(self.table.layer), content

    def is_busy(self, session: Session) -> bool:
        return self.table is not None and self.table.is_busy(session)

    def _toggle(self) -> None:
        from gpuflow.features.records.controls import TableControls

        if self.table is not None:
            self.table.close()
        self.table = TableControls() if self.table is None else None
