// The flow summary. Each kernel takes one item a thread, so long and short tracks balance and
// neighbouring threads read neighbouring memory. The first argument is always the number of items.
//
//   step      count_crossings -> (prefix sum) -> write_crossings
//   crossing  classify_chords -> (sort the distinct keys) -> add_chords
//
// Only integers are summed, so the order in which threads run cannot change the result.
// The names in capitals come from the Python side, as compiler options.

typedef long long i64;
typedef unsigned long long u64;

constexpr i64 NO_CHORD = 0;
constexpr i64 SAME_PLACE = -1;
constexpr u64 NEVER = ~0ull;

struct Axis {
    double shift, scale, last_half;

    __device__ int half_cell(int position) const {
        double half = (position - shift) * scale;
        half = half > 0.0 ? half : 0.0;
        return (int)(half < last_half ? half : last_half);
    }
    __device__ int cell(int position) const { return half_cell(position) >> 1; }
    __device__ int vertex(int position) const { return ((half_cell(position) + 1) >> 1) - RING; }
};

__device__ inline Axis axis_of(const double* axes, int which) {
    return Axis{axes[3 * which], axes[3 * which + 1], axes[3 * which + 2]};
}

__device__ inline i64 item() { return (i64)blockIdx.x * blockDim.x + threadIdx.x; }

__device__ inline i64 magnitude(i64 value) { return value < 0 ? -value : value; }

// The last index whose value is at most `value`.
__device__ inline i64 rank_of(const i64* sorted, i64 count, i64 value) {
    i64 low = 0, high = count;
    while (high - low > 1) {
        i64 middle = (low + high) >> 1;
        if (sorted[middle] <= value) low = middle; else high = middle;
    }
    return low;
}

// Adds a key other than 0 to a hash set that has room. True for the one thread that put it there.
__device__ inline bool insert(u64* set, i64 capacity, u64 key) {
    u64 hash = key * 0x9E3779B97F4A7C15ull;
    hash = (hash ^ (hash >> 32)) * 0x9E3779B97F4A7C15ull;
    for (u64 slot = hash >> 24;; ++slot) {
        u64* place = set + (slot & (capacity - 1));
        u64 held = __ldcg(place);  // most keys are there already, and a read does not contend
        if (held == 0) held = atomicCAS(place, 0ull, key);
        if (held == 0 || held == key) return held == 0;
    }
}

// floor(product / divisor), or floor(-product / divisor).
__device__ inline i64 floor_share(u64 product, u64 divisor, bool negative) {
    return negative ? -(i64)((product + divisor - 1) / divisor) : (i64)(product / divisor);
}

extern "C" __global__ void count_crossings(
    i64 steps, i64 first_point, const int* x, const int* y, const double* axes,
    const i64* line_offsets, i64 lines, const int* line_tracks, int* counts
) {
    if (item() >= steps) return;
    const i64 point = first_point + item();
    const Axis x_axis = axis_of(axes, 0), y_axis = axis_of(axes, 1);
    int count = (int)(magnitude(x_axis.cell(x[point + 1]) - x_axis.cell(x[point]))
                    + magnitude(y_axis.cell(y[point + 1]) - y_axis.cell(y[point])));
    if (count > 0) {  // a line that is not selected has a negative track
        const i64 line = rank_of(line_offsets, lines, point + 1);
        if (line_offsets[line] == point + 1 || line_tracks[line] < 0) count = 0;
    }
    counts[item()] = count;
}

// A crossing is the exact intersection rounded down, so it is the same in both directions.
extern "C" __global__ void write_crossings(
    i64 steps, i64 first_point, const int* x, const int* y, const double* axes,
    const i64* line_offsets, i64 lines, const i64* x_lines, const i64* y_lines, const i64* count_sums,
    int* found_x, int* found_y, int* found_line
) {
    if (item() >= steps) return;
    const i64 begin = item() > 0 ? count_sums[item() - 1] : 0, end = count_sums[item()];
    if (begin == end) return;
    const i64 point = first_point + item();
    const Axis x_axis = axis_of(axes, 0), y_axis = axis_of(axes, 1);
    const int line = (int)rank_of(line_offsets, lines, point);
    const i64 from_x = x[point], from_y = y[point], dx = x[point + 1] - from_x, dy = y[point + 1] - from_y;
    const u64 run = magnitude(dx), rise = magnitude(dy);
    const int last_column = x_axis.cell(x[point + 1]), last_row = y_axis.cell(y[point + 1]);
    int column = x_axis.cell(x[point]), row = y_axis.cell(y[point]);
    for (i64 slot = begin; slot < end; ++slot) {
        const i64 line_x = x_lines[column + (dx > 0)], line_y = y_lines[row + (dy > 0)];
        // Both are the fraction of the step at which the line is met, times run * rise.
        const u64 at_x = column != last_column ? (u64)magnitude(line_x - from_x) * rise : NEVER;
        const u64 at_y = row != last_row ? (u64)magnitude(line_y - from_y) * run : NEVER;
        const bool upright = at_x <= at_y;
        const i64 along = floor_share(upright ? at_x : at_y, upright ? run : rise, (upright ? dy : dx) < 0);
        found_x[slot] = (int)(upright ? line_x : from_x + along);
        found_y[slot] = (int)(upright ? from_y + along : line_y);
        found_line[slot] = line;
        if (upright) column += dx > 0 ? 1 : -1; else row += dy > 0 ? 1 : -1;
    }
}

// The key of the chord that starts at each crossing but the last. `rim` is the grid's x0, y0, x1, y1.
extern "C" __global__ void classify_chords(
    i64 count, const int* x, const int* y, const int* line, const double* axes, const i64* rim,
    i64 key_mask, i64* chords, u64* bundle_set, i64 capacity
) {
    const i64 k = item();
    if (k >= count) return;
    const i64 dx = (i64)x[k + 1] - x[k], dy = (i64)y[k + 1] - y[k];
    const i64 twice_x = (i64)x[k] + x[k + 1], twice_y = (i64)y[k] + y[k + 1];
    const bool inside = 2 * rim[0] <= twice_x && twice_x < 2 * rim[2] && 2 * rim[1] <= twice_y && twice_y < 2 * rim[3];
    i64 chord = NO_CHORD;
    if (line[k] == line[k + 1] && dx == 0 && dy == 0) {
        chord = SAME_PLACE;
    } else if (line[k] == line[k + 1] && inside) {
        const Axis x_axis = axis_of(axes, 0), y_axis = axis_of(axes, 1);
        const i64 from_i = x_axis.vertex(x[k]), to_i = x_axis.vertex(x[k + 1]);
        const i64 from_j = y_axis.vertex(y[k]), to_j = y_axis.vertex(y[k + 1]);
        const i64 way = 3 * (to_i - from_i) + to_j - from_j;
        const bool backward = (way != 0 ? way : dx != 0 ? dx : dy) < 0;
        chord = ((backward ? to_i : from_i) << I_SHIFT) + ((backward ? to_j : from_j) << J_SHIFT)
              + ((magnitude(way) + 1) << 1) + backward;
        insert(bundle_set, capacity, chord & key_mask);
    }
    chords[k] = chord;
}

// `totals` is unsigned because there is no signed 64-bit atomicAdd. The bits come out the same.
extern "C" __global__ void add_chords(
    i64 count, const int* x, const int* y, const int* line, const int* line_tracks, const i64* chords,
    i64 key_mask, const i64* keys, i64 bundles, const i64* counters, const i64* on_second,
    u64* visit_set, i64 capacity, u64* totals, unsigned* turns, i64 turns_width, unsigned* has_chord
) {
    const i64 k = item();
    if (k >= count || chords[k] <= NO_CHORD) return;
    const i64 chord = chords[k], backward = chord & 1, end0 = k + backward, end1 = k + 1 - backward;
    const i64 bundle = rank_of(keys, bundles, chord & key_mask);
    atomicAdd(totals + X0 * bundles + bundle, (u64)(i64)x[end0]);
    atomicAdd(totals + Y0 * bundles + bundle, (u64)(i64)y[end0]);
    atomicAdd(totals + X1 * bundles + bundle, (u64)(i64)x[end1]);
    atomicAdd(totals + Y1 * bundles + bundle, (u64)(i64)y[end1]);
    atomicAdd(totals + PASSES * bundles + bundle, 1ull);
    if (!backward) atomicAdd(totals + FORWARD * bundles + bundle, 1ull);

    const int track = line_tracks[line[k]];
    if (insert(visit_set, capacity, (u64)(bundle + 1) << 32 | track)) {
        atomicAdd(totals + TRACKS * bundles + bundle, 1ull);
    }

    i64 before = k - 1;
    while (before >= 0 && chords[before] == SAME_PLACE) --before;
    if (before < 0 || chords[before] == NO_CHORD) {
        atomicExch(has_chord + track, 1u);
        return;
    }
    const i64 turn = (chords[before] & (KINDS - 1)) * KINDS + (chord & (KINDS - 1));
    if (counters[turn] == NO_TURN) return;
    const i64 owner = on_second[turn] ? bundle : rank_of(keys, bundles, chords[before] & key_mask);
    atomicAdd(turns + owner * turns_width + counters[turn], 1u);
}
