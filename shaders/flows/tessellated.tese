#include "flows/hermite.glsl"

layout(isolines, equal_spacing) in;

patch in vec4 patch_ends;
patch in vec4 patch_tangents;
patch in vec4 patch_measures;

out vec4 knot;
out float value;

void main() {
    knot = knot_at(patch_ends, patch_tangents, patch_measures, gl_TessCoord.x);
    value = value_at(patch_measures, gl_TessCoord.x);
}
