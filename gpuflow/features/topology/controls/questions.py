"""The panel's four questions about the visits of one track to three regions, with their answers."""

from collections.abc import Sequence
from itertools import islice

import numpy as np
from imgui_bundle import imgui

from gpuflow.errors import GpuflowError
from gpuflow.features.topology.analysis import VisitAnalysis
from gpuflow.model.text import pluralize, short_list
from gpuflow.render.memo import Memo
from gpuflow.render.overlays.gui import literal
from gpuflow.viewer import widgets

_MAX_LISTED, _LISTED_WITHOUT_SEARCH = 200, 15
_Answers = list[tuple[str, str, list[str]]]
"""Each question, its answer and its regions."""


def _region_label(region: str) -> str:
    return region or "Outside"


def _track_label(track: str) -> str:
    """Returns a track's name for use in a sentence, where a bare number would read as a count."""
    return f"track {track}" if track.isdigit() else track


class VisitQuestions:
    def __init__(self, analysis: VisitAnalysis, track_names: list[str]) -> None:
        """Starts with the first track, and regions that it visits."""
        stays, names = analysis.stays, analysis.plan.names
        self._tracks, self._names = track_names, [*sorted(names[1:]), ""]
        self.track = track_names[stays.track[0]]
        is_own = stays.track == stays.track[0]
        own = stays.region[is_own][np.argsort(-stays.seconds[is_own])]
        likely = list(dict.fromkeys([*(names[region] for region in own[:50]), *names[1:4]]))
        self.regions = (likely * 3)[:3]
        self.pointed_at: frozenset[str] = frozenset()
        """The regions of the question under the mouse."""
        self._search = ""
        self._answers: Memo[_Answers] = Memo()

    def ask_about(self, region: str) -> None:
        self.regions = list(dict.fromkeys([region, *self.regions, *self._names]))[:3]
        self.regions += self.regions[:1] * (3 - len(self.regions))

    def show(self, analysis: VisitAnalysis) -> None:
        self.track = self._choice("Track", self.track, self._tracks, "Or click its line")
        for number, region in enumerate(self.regions):
            label = f"Region {number + 1}"
            self.regions[number] = self._choice(label, region, self._names, "Or click it on the map")
        answers = self._answers.get((analysis, self.track, *self.regions), lambda: self._answer(analysis))
        for question, answer, regions in answers:
            imgui.spacing()
            imgui.begin_group()
            imgui.push_style_var(imgui.StyleVar_.item_spacing, imgui.ImVec2(0, 1))
            widgets.note(question)
            widgets.note(answer, imgui.get_style_color_vec4(imgui.Col_.text))
            imgui.pop_style_var()
            imgui.end_group()
            if imgui.is_item_hovered():
                self.pointed_at = frozenset(regions)

    def _answer(self, analysis: VisitAnalysis) -> _Answers:
        visits, track, (one, two, three) = analysis.visits(), self.track, map(_region_label, self.regions)
        who = _track_label(track)
        order = visits.order(track, self.regions)
        missed = [_region_label(region) for region in dict.fromkeys(self.regions) if region not in order]
        route = [", then ".join(map(_region_label, order))] if order else []
        if missed:
            route.append(f"Never {short_list(missed)}")
        try:
            first = short_list([_track_label(str(each)) for each in visits.first(self.regions[0])])
        except GpuflowError:
            first = "The tracks have no times"
        both = list(map(str, visits.both(*self.regions[:2])))
        times = pluralize(visits.count(track, self.regions[0]), "time")
        visitors = f"{pluralize(len(both), 'track')}: {short_list(both, 6)}" if both else "None"
        return [
            (f"How often did {who} visit {one}?", times, self.regions[:1]),
            (f"In what order did {who} visit {one}, {two} and {three}?", ". ".join(route), self.regions[:]),
            (f"Who reached {one} first?", first or "Nobody", self.regions[:1]),
            (f"How many visited both {one} and {two}?", visitors, self.regions[:2]),
        ]

    def _choice(self, label: str, current: str, choices: Sequence[str], tip: str) -> str:
        """Shows a drop-down list, with a search field if it is long. Returns the choice."""
        if not imgui.begin_combo(label, literal(_region_label(current)), imgui.ComboFlags_.height_large):
            widgets.tooltip(tip)
            return current
        if imgui.is_window_appearing():
            self._search = ""
        if len(choices) > _LISTED_WITHOUT_SEARCH:
            if imgui.is_window_appearing():
                imgui.set_keyboard_focus_here()
            self._search = imgui.input_text_with_hint("##search", "Search", self._search)[1]
        found = (name for name in choices if self._search.casefold() in _region_label(name).casefold())
        for number, name in enumerate(islice(found, _MAX_LISTED)):
            if imgui.selectable(f"{literal(_region_label(name))}##{number}", name == current)[0]:
                current = name
        imgui.end_combo()
        return current
