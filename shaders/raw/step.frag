// Writes a step's coverage, which adds up to the passes through each pixel.

#include "lib/stroke.glsl"

in float across;
flat in float reach;

out vec4 passes;

void main() {
    passes = vec4(coverage(abs(across) - reach));
}
