"""The controls for what counts as observed movement, and what that leaves out."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from imgui_bundle import imgui

from gpuflow.datasets.dataset import Dataset
from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.io.units import duration_text, parse_max_gap, parse_max_speed
from gpuflow.model.limits import Limit, Limits, share_text
from gpuflow.render.requests.scene_builder import saved_options
from gpuflow.viewer import widgets
from gpuflow.viewer.session import Session
from gpuflow.viewer.tasks import Task

_OWN = "limit"


class _Control(NamedTuple):
    field: str
    label: str
    parse: Callable[[Any, str], Limit]
    modes: dict[str, str]
    hint: str
    tip: str


_CONTROLS = (
    _Control(
        "max_gap",
        "Gaps",
        parse_max_gap,
        {"auto": "Automatic", "none": "Join them all", _OWN: "Longer than\N{HORIZONTAL ELLIPSIS}"},
        "90s, 5m or 2h, then Enter",
        "Where lines break because the signal was lost",
    ),
    _Control(
        "max_speed",
        "Speed",
        parse_max_speed,
        {"auto": "Automatic", "none": "Allow any", _OWN: "Faster than\N{HORIZONTAL ELLIPSIS}"},
        "40 or 150km/h, then Enter",
        "Which steps are too fast to be true. Stops are held still while either of these is automatic",
    ),
)


class ObservedPanel:
    def __init__(self) -> None:
        self._typed: dict[str, str] = {}
        """The text of each limit that is being typed, and has not been entered."""
        self._task: Task | None = None

    def show(self, session: Session) -> None:
        limits, content = session.scene.dataset.limits, session.canvas.content
        if limits is None or session.scene.records.period is None:
            return
        if not widgets.section("Observed", is_in_use=limits != Limits()):
            return
        for control, limit in zip(_CONTROLS, limits, strict=True):
            with widgets.scope(control.field):
                try:
                    wanted = self._show_control(control, limit, session.scene.frame.crs is not None)
                except GpuflowError as error:
                    session.tasks.fail(error.message)
                    continue
            if wanted != limit:
                self._apply(session, Limits(**limits._asdict() | {control.field: wanted}))
        if content is not None:
            found = content.left_out
            for text, count, share in zip(found.texts, found.counts, found.shares, strict=True):
                if count:
                    widgets.note(f"{text.capitalize()}: {share_text(share)}")
                    widgets.tooltip("The share of the distance that is left out")
            if not any(found.counts):
                widgets.note("Nothing is left out.")
            elif (found.gaps or found.jumps) and session.scene.shows_tracks:
                widgets.note("To see the gaps as dashes, tick \u201cGaps\u201d under Look.")

    def _show_control(self, control: _Control, limit: Limit, on_earth: bool) -> Limit:
        mode = limit if isinstance(limit, str) and control.field not in self._typed else _OWN
        chosen = widgets.choice(control.label, mode, control.modes, control.tip)
        if chosen != _OWN:
            self._typed.pop(control.field, None)
            return control.parse(chosen, control.label)
        if chosen != mode:
            self._typed[control.field] = ""
            imgui.set_keyboard_focus_here()
        text = self._typed.get(control.field, _text_of(control, limit, on_earth))
        flags = imgui.InputTextFlags_.enter_returns_true
        is_entered, text = imgui.input_text_with_hint("##limit", control.hint, text, flags)
        if not is_entered:
            return limit
        self._typed[control.field] = text
        wanted = control.parse(text, f"\u201c{control.label}\u201d")
        del self._typed[control.field]
        return wanted

    def _apply(self, session: Session, limits: Limits) -> None:
        scene, tasks = session.scene, session.tasks
        # Another feature's map was made from the tracks as it was opened.
        is_derived = any(layer.is_map and not layer.shows_tracks for layer in scene.layers)

        def judge(_: object) -> Dataset | None:
            dataset = None if is_derived else scene.dataset.with_limits(limits)
            if dataset is not None:
                _ = dataset.records.period, dataset.tracks.extent, dataset.left_out
            return dataset

        def show(dataset: Dataset | None) -> None:
            if dataset is None:
                _reopen(session, limits)
            elif session.feed is None:
                session.scene = replace(session.scene, dataset=dataset.mirrored(session.scene.frame.mirrored))

        if self._task in tasks.running:
            tasks.cancel(self._task)
        self._task = tasks.run("Finding what was observed", judge, show)


def _reopen(session: Session, limits: Limits) -> None:
    """Has the input read again, for the same view."""
    request = session.request
    source = replace(
        request.source, reading=ReadOptions.of({**request.source.reading.given, **limits._asdict()})
    )
    kept = {name: request.options.given.get(name) for name in ("memory", "scheduler", "backend")}
    session.reopening = replace(request, source=source, options=saved_options(session.scene).updated(**kept))


def _text_of(control: _Control, limit: Limit, on_earth: bool) -> str:
    if isinstance(limit, str):
        return ""
    if control.field == "max_gap":
        return duration_text(limit)
    return f"{limit * 3.6:g}km/h" if on_earth else f"{limit:g}"
