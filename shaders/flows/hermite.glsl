// A flow is a cubic Hermite curve, cut into straight pieces with round ends.
//
//        knot ___ knot            ends:      start.xy, end.xy, in steps from the anchor
//       /             \           tangents:  at the start and at the end, in steps
//   start              end        counts:    at the start and at the end
//
// A knot is (x, y, half width) in pixels, and a shade.

#include "lib/projection.glsl"
#include "lib/stroke.glsl"
#include "lib/flow_scale.glsl"

uniform vec2 anchor;  // as an offset from the camera

vec4 knot_at(vec4 ends, vec4 tangents, vec2 counts, float t) {
    float u = 1.0 - t, eased = t * t * (3.0 - 2.0 * t);
    vec2 along = ends.zw - ends.xy;
    vec2 position = ends.xy + eased * along + t * u * (u * tangents.xy - t * tangents.zw);
    vec2 velocity = 6.0 * t * u * along + u * (1.0 - 3.0 * t) * tangents.xy + t * (3.0 * t - 2.0) * tangents.zw;
    float count = mix(counts.x, counts.y, t), half_width = half_width_of(count);
    vec2 lane = -left_of(direction_of(velocity)) * lane_offset(half_width);
    return vec4(to_pixels(anchor + position) + lane, half_width, shade_of(count));
}

vec4 piece_corner(vec4 from, vec4 to, int corner) {
    return to_clip(box_corner(from.xy, to.xy, vec2(max(from.z, to.z) + 0.5), corner));
}
