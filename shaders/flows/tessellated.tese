#include "flows/hermite.glsl"

layout(isolines, equal_spacing) in;

patch in vec4 patch_ends;
patch in vec4 patch_tangents;
patch in vec2 patch_counts;

out vec4 knot;

void main() {
    knot = knot_at(patch_ends, patch_tangents, patch_counts, gl_TessCoord.x);
}
