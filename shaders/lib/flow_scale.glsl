// From a count to a width and a shade, as in render/flow_scale.py.

uniform float top_count;
uniform vec2 width_range;  // pixels, for the counts 0 and top_count
uniform float width_power;
uniform float colour_power;
uniform float lane_gap;    // pixels between the two directions; negative if they share a line

float half_width_of(float count) {
    return 0.5 * mix(width_range.x, width_range.y, pow(min(count / top_count, 1.0), width_power));
}

float shade_of(float count) {
    return pow(min(count / top_count, 1.0), colour_power);
}

// How far to the right of its line a flow is drawn.
float lane_offset(float half_width) {
    return lane_gap < 0.0 ? 0.0 : half_width + 0.5 * lane_gap;
}
