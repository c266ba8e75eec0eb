// Writes (shade * coverage, coverage, value) into a field that keeps the maximum of each.
//
// So the heaviest flow lies on top in every pixel, in whatever order they are drawn, and pieces that
// overlap at a join leave neither a seam nor a blob. The value is in the low 10 bits of a whole number
// whose high bits are the first channel, so the maximum keeps the value of the flow on top.

#include "lib/stroke.glsl"
#include "lib/flow_scale.glsl"

flat in vec4 from_knot;
flat in vec4 to_knot;
flat in vec2 piece_values;

out vec4 field;

void main() {
    vec2 along = to_knot.xy - from_knot.xy;
    float t = clamp(dot(gl_FragCoord.xy - from_knot.xy, along) / max(dot(along, along), 1e-6), 0.0, 1.0);
    vec4 nearest = mix(from_knot, to_knot, t);
    float covered = coverage(distance(gl_FragCoord.xy, nearest.xy) - nearest.z);
    field = vec4(nearest.w * covered, covered, 0.0, 0.0);
    if (colour_mode != BY_COUNT) {
        float value = colour_mode == BY_VALUE && min(piece_values.x, piece_values.y) >= 0.0
            ? mix(piece_values.x, piece_values.y, t)
            : (t < 0.5 ? piece_values.x : piece_values.y);
        float shade = shown_shade(nearest.w, value, direction_of(along));
        field.b = 1024.0 * ceil(4095.0 * field.r) + (shade < 0.0 ? 0.0 : 1.0 + round(1022.0 * shade));
    }
}
