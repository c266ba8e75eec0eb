// A flow is a cubic Hermite curve, cut into straight pieces with round ends.
//
//        knot ___ knot            ends:      start.xy, end.xy, in fixed-point units from the anchor
//       /             \           tangents:  at the start and at the end, in fixed-point units
//   start              end        measures:  the counts at the start and the end, then the values
//
// A knot is (x, y, half width) in pixels, and a shade.

#include "lib/projection.glsl"
#include "lib/stroke.glsl"
#include "lib/flow_scale.glsl"

uniform vec2 anchor;  // as an offset from the camera

vec4 knot_at(vec4 ends, vec4 tangents, vec4 measures, float t) {
    float u = 1.0 - t, eased = t * t * (3.0 - 2.0 * t);
    vec2 along = ends.zw - ends.xy;
    vec2 position = ends.xy + eased * along + t * u * (u * tangents.xy - t * tangents.zw);
    vec2 velocity = 6.0 * t * u * along + u * (1.0 - 3.0 * t) * tangents.xy + t * (3.0 * t - 2.0) * tangents.zw;
    float count = mix(measures.x, measures.y, t), half_width = half_width_of(count);
    vec2 lane = -left_of(direction_of(velocity)) * lane_offset(half_width);
    return vec4(to_pixels(anchor + position) + lane, half_width, shade_of(count));
}

// Numbers blend from end to end. A class, a sign or a missing value holds up to the middle.
float value_at(vec4 measures, float t) {
    bool blends = colour_mode == BY_VALUE && min(measures.z, measures.w) >= 0.0;
    return mix(measures.z, measures.w, blends ? t : step(0.5001, t));
}

vec4 piece_corner(vec4 from, vec4 to, int corner) {
    return to_clip(box_corner(from.xy, to.xy, vec2(max(from.z, to.z) + 0.5), corner));
}
