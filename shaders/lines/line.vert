// An instance is one straight piece of a polyline. A position comes as two floats, a coarse one and
// what is left over, so that it may lie anywhere and still be exact.

#include "lib/projection.glsl"
#include "lib/stroke.glsl"

const float NO_PIECE = 0.0, FIRST_PIECE = 2.0;

uniform vec4 camera_split;  // the camera's centre, split in the same way
uniform float width_factor;
uniform vec4 tint;

in vec4 from_position, to_position;
in vec4 from_colour, to_colour;
in float from_width, to_width;
in float kind;

flat out vec3 from_knot, to_knot;  // x, y and half width, in pixels
flat out vec4 from_rgba, to_rgba;
flat out float is_first;

vec2 pixel_of(vec4 position) {
    precise vec2 offset = (position.xy - camera_split.xy) + (position.zw - camera_split.zw);
    return to_pixels(offset);
}

// Moves an end that lies far outside the picture along its piece, so that distances keep their digits.
vec2 clamp_end(vec2 end, vec2 other) {
    vec2 direction = direction_of(other - end);
    float excess = dot(0.5 * viewport - end, direction) - length(viewport) - 500.0;
    return end + direction * clamp(excess, 0.0, distance(end, other));
}

void main() {
    vec2 from = pixel_of(from_position), to = pixel_of(to_position);
    from_knot = vec3(clamp_end(from, to), 0.5 * from_width * width_factor);
    to_knot = vec3(clamp_end(to, from), 0.5 * to_width * width_factor);
    from_rgba = from_colour * tint;
    to_rgba = to_colour * tint;
    is_first = float(kind == FIRST_PIECE);
    vec2 corner = box_corner(from_knot.xy, to_knot.xy, vec2(max(from_knot.z, to_knot.z) + 0.5), gl_VertexID);
    gl_Position = kind == NO_PIECE ? vec4(2.0, 2.0, 0.0, 1.0) : to_clip(corner);
}
