//    .--.-------.       A piece has round ends. Where the piece before has already inked the round
//   ( ## )       )      start (##), this one adds only what is missing, so a join is no darker than
//    '--'-------'       the rest of a translucent line.

#include "lib/stroke.glsl"

flat in vec3 from_knot, to_knot;
flat in vec4 from_rgba, to_rgba;
flat in float is_first;

out vec4 colour;

void main() {
    vec2 along = to_knot.xy - from_knot.xy;
    float t = clamp(dot(gl_FragCoord.xy - from_knot.xy, along) / max(dot(along, along), 1e-6), 0.0, 1.0);
    vec3 nearest = mix(from_knot, to_knot, t);
    vec4 rgba = mix(from_rgba, to_rgba, t);
    float wanted = rgba.a * coverage(distance(gl_FragCoord.xy, nearest.xy) - nearest.z);
    float there = (1.0 - is_first) * from_rgba.a * coverage(distance(gl_FragCoord.xy, from_knot.xy) - from_knot.z);
    float alpha = max(wanted - there, 0.0) / max(1.0 - there, 1e-4);
    colour = vec4(rgba.rgb * alpha, alpha);
}
