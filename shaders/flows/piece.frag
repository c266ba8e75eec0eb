// Writes (shade * coverage, coverage) into a field that keeps the maximum of each.
//
// So the heaviest flow lies on top in every pixel, in whatever order they are drawn, and pieces that
// overlap at a join leave neither a seam nor a blob.

#include "lib/stroke.glsl"

flat in vec4 from_knot;
flat in vec4 to_knot;

out vec4 field;

void main() {
    vec2 along = to_knot.xy - from_knot.xy;
    float t = clamp(dot(gl_FragCoord.xy - from_knot.xy, along) / max(dot(along, along), 1e-6), 0.0, 1.0);
    vec4 nearest = mix(from_knot, to_knot, t);
    float covered = coverage(distance(gl_FragCoord.xy, nearest.xy) - nearest.z);
    field = vec4(nearest.w * covered, covered, 0.0, 0.0);
}
