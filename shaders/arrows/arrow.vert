// An instance is an arrowhead, drawn in a square around its place on a flow.

#include "lib/projection.glsl"
#include "lib/stroke.glsl"
#include "lib/flow_scale.glsl"

uniform vec2 anchor;  // as an offset from the camera
uniform float pixel_ratio;

in vec2 position;     // fixed-point units from the anchor
in vec2 heading;
in float count;
in float value;

out vec2 local;       // pixels: x along the flow, y to its left
flat out float size;  // pixels from the flow's middle to a wing tip
flat out float shade;
flat out float left_reach;  // pixels: in a lane, the wing on the side of the other lane is cut off

void main() {
    float half_width = half_width_of(count);
    size = 1.25 * half_width + 2.8 * pixel_ratio;
    shade = shown_shade(shade_of(count), value, heading);
    left_reach = lane_gap < 0.0 ? 1e6 : half_width;
    local = corner_signs(gl_VertexID) * (1.3 * size + 3.0 * pixel_ratio);
    vec2 across = left_of(heading) * (local.y - lane_offset(half_width));
    gl_Position = to_clip(to_pixels(anchor + position) + heading * local.x + across);
}
