"""Patterns in conditions, and conditions on ids."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpuflow import GpuflowError, Tracks
from gpuflow.filters.conditions import (
    OneOf,
    apply_conditions,
    join_csv,
    label_texts,
    parse_condition,
    without_patterns,
)
from gpuflow.filters.patterns import escaped, matching
from gpuflow.model.column import Column
from gpuflow.model.report import Report
from gpuflow.model.selection import Selection

LABELS = ["AFR12", "afr7", "XAFR", "A*", "AB", "?", "B", "a.c", "a[1]", "Öst\nväg"]
TEXTS = st.text("aB*?[].\\%, \n", max_size=5)


def labelled(labels, ids=None):
    """A track of two fixes for each label."""
    numbers = np.arange(len(labels)).repeat(2)
    tracks = Tracks.from_arrays(numbers, numbers, numbers if ids is None else np.repeat(ids, 2))
    return replace(tracks, columns={"call": Column(numbers.astype(np.int32), np.array(labels, object))})


def kept(text, tracks, **options):
    condition = parse_condition(text, tracks, **options)
    assert parse_condition(str(condition), tracks, **options) == condition
    return apply_conditions(Selection.whole(tracks), [condition]).track_numbers.tolist()


def matches_plainly(pattern, text):
    if not pattern:
        return not text
    if pattern[:3] in ("[*]", "[?]"):
        return text[:1] == pattern[1] and matches_plainly(pattern[3:], text[1:])
    if pattern[0] == "*":
        return any(matches_plainly(pattern[1:], text[skip:]) for skip in range(len(text) + 1))
    return (
        bool(text) and pattern[0].lower() in ("?", text[0].lower()) and matches_plainly(pattern[1:], text[1:])
    )


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("call=AFR*", ["AFR12", "afr7"]),
        ("call=AFR?, B", ["afr7", "B"]),
        ("call!=*a*,??*", ["?", "B"]),
        ("call=A*", ["A*"]),
        ("call=?", ["?"]),
        ("call~?", ["?", "B"]),
        ("call~A[*]", ["A*"]),
        ("call=*[*]", ["A*"]),
        ("call=a.*", ["a.c"]),
        ("call=a[?*", ["a[1]"]),
        ("call=a[1*", ["a[1]"]),
        ("call=öST*G", ["Öst\nväg"]),
    ],
)
def test_patterns_and_labels_that_look_like_them(text, labels):
    assert [LABELS[k] for k in kept(text, labelled(LABELS))] == labels


@given(st.lists(TEXTS, min_size=1, max_size=8), TEXTS)
def test_a_pattern_matches_as_its_definition_says(texts, pattern):
    found = matching(label_texts(np.array(texts, object)), [pattern])
    assert found.tolist() == [matches_plainly(pattern, text) for text in texts]


@given(st.lists(TEXTS.filter(lambda text: text == text.strip() != ""), min_size=1, max_size=6, unique=True))
def test_a_stored_label_means_only_itself_even_before_it_has_arrived(labels):
    tracks, early, wanted = labelled(labels), labelled(["other"]), OneOf("call", frozenset(labels[:1]))
    for stored in (str(wanted), without_patterns(f"call={join_csv(labels[:1])}")):
        assert parse_condition(stored, early, lenient=True) == wanted
    assert kept(str(wanted), tracks) == [0] == kept(f"call={join_csv(labels[:1])}", tracks)
    assert matching(label_texts(np.array(labels, object)), [escaped(labels[0])])[0]


def test_a_pattern_that_matches_nothing_is_refused_unless_labels_may_still_come():
    with pytest.raises(GpuflowError, match=r"no value of 'call' matches 'KLM\*'. It has 'AFR12'"):
        parse_condition("call=AFR*,KLM*", labelled(LABELS))
    condition = parse_condition("call=KLM*", labelled(LABELS), lenient=True)
    assert apply_conditions(Selection.whole(labelled(["B", "KLM1"])), [condition]).track_numbers == [1]


def test_a_pattern_that_would_backtrack_for_years_is_answered():
    tracks = labelled(["a" * 5000, "a" * 5000 + "b"])
    assert kept("call=" + "*a" * 90 + "*b", tracks) == [1]
    with pytest.raises(GpuflowError, match="200 characters"):
        parse_condition("call=" + "*a" * 101, tracks, lenient=True)


def test_ids_are_filtered_by_any_of_their_names_that_no_column_has():
    tracks = labelled(["a", "b", "c"], ["AFR1", "KLM2", "AFR3"])
    tracks = replace(tracks, report=Report({"id": "Callsign"}))
    for name in ("id", "track", "callsign"):
        assert kept(f"{name}=AFR*", tracks) == [0, 2] and kept(f"{name}!=AFR1", tracks) == [1, 2]
    headed = replace(tracks, columns={"track": Column(np.arange(6.0))})
    assert kept("track=2..3", headed) == [1] == kept("id=K*", headed)
    assert kept("id=1?", labelled(["a", "b", "c"], [10, 21, 12])) == [0, 2]
    with pytest.raises(GpuflowError, match="never has the value 'DLH4'"):
        parse_condition("id=DLH4", tracks)
    assert kept("id=DLH4,EZY*", tracks, has_all=False) == []
