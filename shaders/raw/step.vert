// An instance is the step from one fix to the next. Its box has flat ends, so that successive steps
// do not count a pixel twice.

#include "lib/projection.glsl"
#include "lib/stroke.glsl"

const uint NO_STEP = 0u, STEP = 1u, STILL = 2u;  // STILL: a whole line that never moves

uniform float half_width;  // pixels

in int from_x, from_y, to_x, to_y;
in uint kind;

out float across;  // pixels from the middle of the line
flat out float reach;

void main() {
    vec2 from = to_pixels(offset_of(ivec2(from_x, from_y)));
    vec2 to = kind == STEP ? to_pixels(offset_of(ivec2(to_x, to_y))) : from;
    reach = kind == STILL ? 3.0 * half_width : half_width;
    vec2 overhang = vec2(kind == STILL ? reach : 0.0, reach + 0.5);
    across = corner_signs(gl_VertexID).y * overhang.y;
    gl_Position = to_clip(box_corner(from, to, overhang, gl_VertexID));
}
