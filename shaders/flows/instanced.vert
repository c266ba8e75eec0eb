// For software GL: an instance is a curve, and each four of its vertices are a piece.

#include "flows/hermite.glsl"

uniform int pieces;

in vec4 ends;
in vec4 tangents;
in vec4 measures;

flat out vec4 from_knot;
flat out vec4 to_knot;
flat out vec2 piece_values;

void main() {
    int piece = gl_VertexID >> 2;
    from_knot = knot_at(ends, tangents, measures, float(piece) / pieces);
    to_knot = knot_at(ends, tangents, measures, float(piece + 1) / pieces);
    piece_values = vec2(value_at(measures, float(piece) / pieces), value_at(measures, float(piece + 1) / pieces));
    gl_Position = piece_corner(from_knot, to_knot, gl_VertexID & 3);
}
