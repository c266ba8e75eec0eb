// Lines are drawn in two passes: first what is faint, because it is still to come or its track is muted,
// and then the rest over it.

#include "lib/stroke.glsl"
#include "topology/clip_circle.glsl"

uniform float now;  // seconds
uniform bool faint_pass;
uniform bool only_picked;
uniform float opacity;
uniform float cap;
uniform vec3 ground;

in vec2 local;
in float seconds;
flat in vec3 sizes;
flat in vec4 tint;

out vec4 colour;

void main() {
    bool is_muted = tint.a < 0.0, is_to_come = seconds > now;
    if ((is_muted || is_to_come) != faint_pass || (only_picked && tint.a <= 0.0)) discard;
    float from_middle = length(vec2(cap * max(max(-local.x, local.x - sizes.z), 0.0), local.y));
    // A line thinner than a pixel grows fainter instead.
    float line = coverage(from_middle - max(sizes.x, 0.5)) * min(2.0 * sizes.x, 1.0);
    float whole = sizes.y > sizes.x && !faint_pass ? max(line, coverage(from_middle - sizes.y)) : line;
    vec3 rgb = mix(ground, tint.rgb, is_muted ? 0.17 : !is_to_come ? 1.0 : tint.a > 0.0 ? 0.55 : 0.3);
    colour = vec4(rgb * line + ground * (whole - line), whole) * (tint.a > 0.0 ? 1.0 : opacity) * in_clip_circle();
}
