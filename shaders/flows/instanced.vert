// For software GL: an instance is a curve, and each four of its vertices are a piece.

#include "flows/hermite.glsl"

uniform int pieces;

in vec4 ends;
in vec4 tangents;
in vec2 counts;

flat out vec4 from_knot;
flat out vec4 to_knot;

void main() {
    int piece = gl_VertexID >> 2;
    from_knot = knot_at(ends, tangents, counts, float(piece) / pieces);
    to_knot = knot_at(ends, tangents, counts, float(piece + 1) / pieces);
    gl_Position = piece_corner(from_knot, to_knot, gl_VertexID & 3);
}
