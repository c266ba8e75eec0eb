#include "flows/hermite.glsl"

layout(lines) in;
layout(triangle_strip, max_vertices = 4) out;

in vec4 knot[];
in float value[];

flat out vec4 from_knot;
flat out vec4 to_knot;
flat out vec2 piece_values;

void main() {
    for (int corner = 0; corner < 4; ++corner) {
        from_knot = knot[0];
        to_knot = knot[1];
        piece_values = vec2(value[0], value[1]);
        gl_Position = piece_corner(knot[0], knot[1], corner);
        EmitVertex();
    }
}
