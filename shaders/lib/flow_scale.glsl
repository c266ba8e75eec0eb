// From a count to a width and a shade, as in features/flows/scale.py, and what else colour can show.

const int BY_COUNT = 0, BY_VALUE = 1, BY_CLASS = 2, BY_DIRECTION = 3, BY_DIFFERENCE = 4;
const float NO_SHADE = -2.0;

uniform float top_count;
uniform vec2 width_range;  // pixels, for the counts 0 and top_count
uniform float width_power;
uniform float colour_power;
uniform bool stresses_rare;
uniform float lane_gap;    // pixels between the two directions; negative if they share a line
uniform int colour_mode;

float half_width_of(float count) {
    return 0.5 * mix(width_range.x, width_range.y, pow(clamp(count / top_count, 1e-9, 1.0), width_power));
}

float shade_of(float count) {
    if (stresses_rare) return 1.0 - log(clamp(count, 1.0, top_count)) / log(max(top_count, 2.0));
    return pow(clamp(count / top_count, 1e-9, 1.0), colour_power);
}

// Returns the place in the palette. `value` is the bundle's own place, or the sign of its difference.
float shown_shade(float count_shade, float value, vec2 heading) {
    if (colour_mode == BY_COUNT) return count_shade;
    if (colour_mode == BY_DIRECTION) return fract(atan(heading.y, heading.x) / radians(360.0));
    return colour_mode == BY_DIFFERENCE ? 0.5 + 0.5 * value * count_shade : value;
}

// Returns how far to the right of its line a flow is drawn.
float lane_offset(float half_width) {
    return lane_gap < 0.0 ? 0.0 : half_width + 0.5 * lane_gap;
}
