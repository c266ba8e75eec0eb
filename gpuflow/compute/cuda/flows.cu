// The flow summary. Points are taken in windows, and a window's crossings in batches. Neither has to
// end where a track does, so scratch memory is bounded whatever the data.
//
//   step       count_crossings -> (prefix sum)
//   crossing   write_crossings -> classify_chords -> add_chords -> carry_over
//
// A block takes TILE items, and neighbouring threads take neighbouring ones. So loads and stores are
// coalesced, and a long track or a step across thousands of lines is shared out like any other.
//
// A batch's crossings and chords are at 1, 2, 3 ... Chord k ends at crossing k. At 0 is what the batch
// before left, so that a line can go on.
//
// Only integers are summed, so the order in which threads run cannot change the result.
// Names in capitals that are not defined here come from the Python side, as compiler options.

typedef long long i64;
typedef unsigned long long u64;

constexpr i64 NO_CHORD = 0;
constexpr i64 SAME_PLACE = -1;
constexpr u64 NEVER = ~0ull;

#define FOR_EACH_ITEM(k, first, items) \
    for (i64 k = (first) + (i64)blockIdx.x * TILE + threadIdx.x, \
             end_of_tile = (first) + minimum((i64)(blockIdx.x + 1) * TILE, items); \
         k < end_of_tile; k += blockDim.x)

__device__ inline i64 minimum(i64 a, i64 b) { return a < b ? a : b; }

__device__ inline i64 magnitude(i64 value) { return value < 0 ? -value : value; }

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

// Returns how many of the sorted values are at most `value`.
__device__ inline int rank_of(const i64* sorted, i64 count, i64 value) {
    int low = 0, high = (int)count;
    while (low < high) {
        const int middle = low + ((high - low) >> 1);
        if (sorted[middle] <= value) low = middle + 1; else high = middle;
    }
    return low;
}

// ---- Crossings. `x` and `y` start at `first_point`. The window's lines are runs of selected points.

extern "C" __global__ void count_crossings(
    i64 steps, i64 first_point, const int* x, const int* y, const double* axes,
    const i64* starts, const i64* stops, i64 lines, int* counts
) {
    const Axis x_axis = axis_of(axes, 0), y_axis = axis_of(axes, 1);
    FOR_EACH_ITEM(step, 0, steps) {
        int count = (int)(magnitude(x_axis.cell(x[step + 1]) - x_axis.cell(x[step]))
                        + magnitude(y_axis.cell(y[step + 1]) - y_axis.cell(y[step])));
        if (count > 0 && first_point + step + 1 >= stops[rank_of(starts, lines, first_point + step) - 1]) {
            count = 0;
        }
        counts[step] = count;
    }
}

// The grid lines of one direction that a step meets, in order.
struct LineCrossings {
    const i64* first;
    i64 from;
    int count, way;
    u64 length;

    __device__ LineCrossings(Axis axis, const i64* lines, int from, int to)
        : first(lines + axis.cell(from) + (to > from)), from(from),
          count((int)magnitude(axis.cell(to) - axis.cell(from))), way(to > from ? 1 : -1),
          length(magnitude((i64)to - from)) {}

    __device__ i64 line(int nth) const { return first[way * nth]; }

    // The fraction of the step at which the line is met, times both directions' lengths.
    __device__ u64 at(int nth, const LineCrossings& other) const {
        return nth < count ? (u64)magnitude(line(nth) - from) * other.length : NEVER;
    }

    // The position, rounded down, where a line of the other direction is met.
    __device__ i64 position(u64 at, const LineCrossings& other) const {
        const i64 whole = (i64)((way < 0 ? at + other.length - 1 : at) / other.length);
        return from + way * whole;
    }
};

// A crossing is the exact intersection rounded down, so it is the same in both directions. A step's nth
// is found by bisection, as the nth of two merged lists.
extern "C" __global__ void write_crossings(
    i64 count, i64 first_crossing, i64 first_point, const int* x, const int* y, const double* axes,
    const i64* starts, i64 lines, i64 first_line, const i64* x_lines, const i64* y_lines,
    const i64* count_sums, i64 steps, int* found_x, int* found_y, int* found_line
) {
    FOR_EACH_ITEM(k, 1, count) {
        const i64 crossing = first_crossing + k - 1;
        const int step = rank_of(count_sums, steps, crossing);
        const int nth = (int)(crossing - (step > 0 ? count_sums[step - 1] : 0));
        const LineCrossings columns(axis_of(axes, 0), x_lines, x[step], x[step + 1]);
        const LineCrossings rows(axis_of(axes, 1), y_lines, y[step], y[step + 1]);
        int low = nth > rows.count ? nth - rows.count : 0, high = (int)minimum(nth, columns.count);
        while (low < high) {
            const int middle = (low + high) >> 1;
            if (columns.at(middle, rows) <= rows.at(nth - 1 - middle, columns)) low = middle + 1; else high = middle;
        }
        const u64 at_column = columns.at(low, rows), at_row = rows.at(nth - low, columns);
        const bool upright = at_column <= at_row;
        found_x[k] = (int)(upright ? columns.line(low) : columns.position(at_row, rows));
        found_y[k] = (int)(upright ? rows.position(at_column, columns) : rows.line(nth - low));
        found_line[k] = (int)first_line + rank_of(starts, lines, first_point + step) - 1;
    }
}

// ---- Hash sets, by open addressing. They always have room, and 0 is not a key.

__device__ inline u64 hash_of(u64 key) {
    key *= 0x9E3779B97F4A7C15ull;
    return (key ^ (key >> 32)) * 0x9E3779B97F4A7C15ull >> 24;
}

// Inserts a key. Returns its slot to the one thread that put it there, and -1 to all others.
__device__ inline i64 insert(u64* set, i64 capacity, u64 key) {
    for (i64 slot = hash_of(key) & (capacity - 1);; slot = (slot + 1) & (capacity - 1)) {
        u64 held = __ldcg(set + slot);  // most keys are there already, and a read does not contend
        if (held == 0) held = atomicCAS(set + slot, 0ull, key);
        if (held == 0) return slot;
        if (held == key) return -1;
    }
}

// Bundles are numbered as they turn up, and keep their numbers through all batches.
struct BundleIndex {
    const u64* keys;
    const unsigned* numbers;
    i64 capacity, key_mask;

    __device__ i64 bundle_of(i64 chord) const {
        const u64 key = chord & key_mask;
        i64 slot = hash_of(key) & (capacity - 1);
        while (keys[slot] != key) slot = (slot + 1) & (capacity - 1);
        return numbers[slot];
    }
};

extern "C" __global__ void rehash(
    i64 old_capacity, const u64* old_keys, const unsigned* old_numbers, u64* keys, unsigned* numbers, i64 capacity
) {
    FOR_EACH_ITEM(slot, 0, old_capacity) {
        if (old_keys[slot] != 0) numbers[insert(keys, capacity, old_keys[slot])] = old_numbers[slot];
    }
}

// ---- Chords

// The chord rule, as in cpu/chords.py. `rim` is the grid's x0, y0, x1, y1.
extern "C" __global__ void classify_chords(
    i64 count, const int* x, const int* y, const int* line, i64* chords, const double* axes, const i64* rim,
    u64* keys, unsigned* numbers, i64 capacity, i64 key_mask, unsigned* bundles
) {
    FOR_EACH_ITEM(k, 1, count) {
        const i64 dx = (i64)x[k] - x[k - 1], dy = (i64)y[k] - y[k - 1];
        const i64 twice_x = (i64)x[k - 1] + x[k], twice_y = (i64)y[k - 1] + y[k];
        const bool inside = 2 * rim[0] <= twice_x && twice_x < 2 * rim[2]
                         && 2 * rim[1] <= twice_y && twice_y < 2 * rim[3];
        i64 chord = NO_CHORD;
        if (line[k - 1] == line[k] && dx == 0 && dy == 0) {
            chord = SAME_PLACE;
        } else if (line[k - 1] == line[k] && inside) {
            const Axis x_axis = axis_of(axes, 0), y_axis = axis_of(axes, 1);
            const i64 from_i = x_axis.vertex(x[k - 1]), to_i = x_axis.vertex(x[k]);
            const i64 from_j = y_axis.vertex(y[k - 1]), to_j = y_axis.vertex(y[k]);
            const i64 way = 3 * (to_i - from_i) + to_j - from_j;
            const bool backward = (way != 0 ? way : dx != 0 ? dx : dy) < 0;
            chord = ((backward ? to_i : from_i) << I_SHIFT) + ((backward ? to_j : from_j) << J_SHIFT)
                  + ((magnitude(way) + 1) << 1) + backward;
            const i64 slot = insert(keys, capacity, chord & key_mask);
            if (slot >= 0) numbers[slot] = atomicAdd(bundles, 1u);
        }
        chords[k] = chord;
    }
}

// The chord that leads up to crossing k, or NO_CHORD.
__device__ inline i64 chord_up_to(const i64* chords, i64 k) {
    while (chords[k] == SAME_PLACE) --k;
    return chords[k];
}

// A block's own sums, for the bundles and turns that reach its slots first. Those are mostly the hot
// ones, which then cost the device one set of atomics a block instead of one a chord.
//
// Shared memory has no 64-bit add, so a position, made unsigned, is summed as two 16-bit halves.
constexpr int BUNDLE_SLOTS = 256, TURN_SLOTS = 512, PROBES = 2;
constexpr i64 BIAS = 1ll << 31;
static_assert(TILE <= 1 << 16, "the halves of a tile's positions must add up within 32 bits");

struct BlockSums {
    u64 bundles[BUNDLE_SLOTS], turns[TURN_SLOTS];  // each one more than its number
    unsigned low[TOTALS][BUNDLE_SLOTS], high[PASSES][BUNDLE_SLOTS], turn_passes[TURN_SLOTS];
};

// Returns the slot that is this number's, or -1 if there is none to be had.
__device__ inline int claim(u64* owners, int slots, i64 number) {
    for (int probe = 0; probe < PROBES; ++probe) {
        const int slot = (int)((((unsigned)number * 0x9E3779B1u >> 16) + probe) & (slots - 1));
        const u64 held = atomicCAS(owners + slot, 0ull, (u64)number + 1);
        if (held == 0 || held == (u64)number + 1) return slot;
    }
    return -1;
}

// Adds to one of a bundle's totals. `record` is unsigned because there is no signed 64-bit atomicAdd.
__device__ inline void add(BlockSums& sums, int slot, u64* record, int total, int value) {
    if (slot < 0) {
        atomicAdd(record + total, (u64)(i64)value);
    } else if (total < PASSES) {
        const unsigned biased = (unsigned)(value + BIAS);
        atomicAdd(&sums.low[total][slot], biased & 0xFFFFu);
        atomicAdd(&sums.high[total][slot], biased >> 16);
    } else {
        atomicAdd(&sums.low[total][slot], (unsigned)value);
    }
}

__device__ inline void clear(BlockSums& sums) {
    for (int slot = threadIdx.x; slot < BUNDLE_SLOTS; slot += blockDim.x) {
        sums.bundles[slot] = 0;
        for (int total = 0; total < TOTALS; ++total) sums.low[total][slot] = 0;
        for (int total = 0; total < PASSES; ++total) sums.high[total][slot] = 0;
    }
    for (int slot = threadIdx.x; slot < TURN_SLOTS; slot += blockDim.x) {
        sums.turns[slot] = sums.turn_passes[slot] = 0;
    }
}

__device__ inline void flush(const BlockSums& sums, u64* records, unsigned* turns) {
    for (int slot = threadIdx.x; slot < BUNDLE_SLOTS; slot += blockDim.x) {
        if (sums.bundles[slot] == 0) continue;
        u64* record = records + (sums.bundles[slot] - 1) * RECORD_WORDS;
        for (int total = 0; total < TOTALS; ++total) {
            u64 sum = sums.low[total][slot];
            if (total < PASSES) sum += ((u64)sums.high[total][slot] << 16) - BIAS * sums.low[PASSES][slot];
            if (sum != 0) atomicAdd(record + total, sum);
        }
    }
    for (int slot = threadIdx.x; slot < TURN_SLOTS; slot += blockDim.x) {
        if (sums.turns[slot] != 0) atomicAdd(turns + sums.turns[slot] - 1, sums.turn_passes[slot]);
    }
}

// A record is 64 bytes: the totals, and then one more than the last track that an earlier batch left
// unfinished in it. `visits` is the set of this batch's pairs of bundle and track.
extern "C" __global__ void add_chords(
    i64 count, const int* x, const int* y, const int* line, const i64* chords,
    const int* line_tracks, i64 first_line, const u64* keys, const unsigned* numbers, i64 capacity, i64 key_mask,
    u64* records, unsigned* turns, i64 turns_width, const i64* counters, const i64* on_second,
    u64* visits, i64 visits_capacity, unsigned* has_chord
) {
    __shared__ BlockSums sums;
    clear(sums);
    __syncthreads();

    const BundleIndex index{keys, numbers, capacity, key_mask};
    FOR_EACH_ITEM(k, 1, count) {
        const i64 chord = chords[k];
        if (chord <= NO_CHORD) continue;
        const i64 backward = chord & 1, end0 = k - 1 + backward, end1 = k - backward;
        const i64 bundle = index.bundle_of(chord);
        const int slot = claim(sums.bundles, BUNDLE_SLOTS, bundle), track = line_tracks[line[k] - first_line];
        u64* record = records + bundle * RECORD_WORDS;
        add(sums, slot, record, X0, x[end0]);
        add(sums, slot, record, Y0, y[end0]);
        add(sums, slot, record, X1, x[end1]);
        add(sums, slot, record, Y1, y[end1]);
        add(sums, slot, record, PASSES, 1);
        if (!backward) add(sums, slot, record, FORWARD, 1);
        const bool is_first = insert(visits, visits_capacity, (u64)(bundle + 1) << 32 | track) >= 0;
        if (is_first && record[TOTALS] != (u64)track + 1) add(sums, slot, record, TRACKS, 1);

        const i64 before = chord_up_to(chords, k - 1);
        if (before == NO_CHORD) {
            atomicExch(has_chord + track, 1u);
            continue;
        }
        const i64 kinds = (before & (KINDS - 1)) * KINDS + (chord & (KINDS - 1));
        if (counters[kinds] == NO_TURN) continue;
        const i64 turn = (on_second[kinds] ? bundle : index.bundle_of(before)) * turns_width + counters[kinds];
        const int turn_slot = claim(sums.turns, TURN_SLOTS, turn);
        if (turn_slot < 0) atomicAdd(turns + turn, 1u); else atomicAdd(sums.turn_passes + turn_slot, 1u);
    }

    __syncthreads();
    flush(sums, records, turns);
}

// The batch's last track may go on in the next one, which must not count it again in the same bundles.
extern "C" __global__ void carry_over(
    i64 count, int* x, int* y, int* line, i64* chords, const int* line_tracks, i64 first_line,
    const u64* keys, const unsigned* numbers, i64 capacity, i64 key_mask, u64* records
) {
    const BundleIndex index{keys, numbers, capacity, key_mask};
    const int last_track = line_tracks[line[count] - first_line];
    FOR_EACH_ITEM(k, 1, count) {
        if (line_tracks[line[k] - first_line] == last_track && chords[k] > NO_CHORD) {
            u64* mark = records + index.bundle_of(chords[k]) * RECORD_WORDS + TOTALS;
            if (__ldcg(mark) != (u64)last_track + 1) atomicExch(mark, (u64)last_track + 1);
        }
        if (k == count) {
            x[0] = x[k], y[0] = y[k], line[0] = line[k];
            chords[0] = chord_up_to(chords, k);
        }
    }
}
