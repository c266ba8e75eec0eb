// With no lens, each leaf is a square on the screen, which costs a third as much as finding it for each pixel.

#include "lib/projection.glsl"

uniform vec2 roots_corner;  // as an offset from the camera
uniform float root_units;

in vec3 square;             // its top left and its side, as a place
in vec4 leaf;

out vec3 in_layer;

void main() {
    vec2 corner = vec2(gl_VertexID & 1, gl_VertexID >> 1);
    vec2 place = square.xy + square.z * corner;
    gl_Position = to_clip(to_pixels(roots_corner + place * vec2(root_units, -root_units)));
    in_layer = vec3(leaf.yz + leaf.w * corner, leaf.x);
}
