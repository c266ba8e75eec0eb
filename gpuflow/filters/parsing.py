"""From the options of the filters to a FilterSet."""

import math
from datetime import UTC, tzinfo

from gpuflow.errors import GpuflowError
from gpuflow.filters.conditions import parse_condition, resolve_column
from gpuflow.filters.filter_set import FilterSet
from gpuflow.filters.options import TRACKS, TRIPS, SelectionOptions, TripOptions
from gpuflow.filters.queries import parse_query
from gpuflow.filters.times import time_span
from gpuflow.io.times.zones import find_zone
from gpuflow.model import time_filter
from gpuflow.model.time_filter import ALL_HOURS, ALL_WEEKDAYS, TimeFilter
from gpuflow.model.tracks import Records
from gpuflow.model.trips import MIN_STOP_SECONDS, TripRules
from gpuflow.options.declaration import OptionSet


def parse_filters(records: Records, options: OptionSet, has_all: bool, lenient: bool = False) -> FilterSet:
    """`has_all` is false if `records` are a sample. If `lenient`, filters may name absent ids and labels."""
    asked, clock = options[SelectionOptions], time_filter_of(options)
    if not clock.accepts_all:
        time_span(records)
    conditions = (parse_condition(text, records, has_all, lenient) for text in asked.where)
    queries = (parse_query(text, records, has_all and not lenient) for text in asked.select)
    rules, picks_tracks = _trip_rules(records, asked), asked.select_by == TRACKS
    return FilterSet(clock, None, tuple(conditions), tuple(queries), rules, picks_tracks)


def _trip_rules(records: Records, asked: TripOptions) -> TripRules:
    split = None if asked.split is None else resolve_column(records, str(asked.split), "--split")
    return TripRules(split, asked.min_stop or MIN_STOP_SECONDS, asked.stop_radius)


def trip_options(filters: FilterSet) -> dict[str, object]:
    """Returns the options, as JSON values, that say what a trip is and whether queries pick trips."""
    split, seconds, radius = filters.trips
    min_stop = None if seconds == MIN_STOP_SECONDS else "none" if math.isinf(seconds) else f"{seconds:f}"
    select_by = TRACKS if filters.picks_tracks else TRIPS
    return {"select_by": select_by, "split": split, "min_stop": min_stop, "stop_radius": radius}


def zone_named(name: str) -> tzinfo:
    try:
        return find_zone(name)
    except GpuflowError as error:
        raise GpuflowError(error.message.replace("--tz", "--zone")) from None


def time_filter_of(options: OptionSet) -> TimeFilter:
    asked = options[SelectionOptions]
    zone = UTC if asked.zone is None else zone_named(asked.zone)
    return TimeFilter(
        None if asked.period is None else time_filter.parse_period(asked.period, zone),
        ALL_HOURS if asked.hours is None else time_filter.parse_hours(asked.hours),
        ALL_WEEKDAYS if asked.weekdays is None else time_filter.parse_weekdays(asked.weekdays),
        zone,
    )
