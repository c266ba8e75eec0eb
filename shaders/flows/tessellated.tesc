// Doubling the pieces quarters their distance from the curve. curve_painter.py has the same rule.

layout(vertices = 1) out;

uniform float straight_bend;  // fixed-point units: a curve that bends less needs one piece
uniform int min_pieces, max_pieces;

in Curve { vec4 ends; vec4 tangents; vec4 measures; float bend; } curve[];

patch out vec4 patch_ends;
patch out vec4 patch_tangents;
patch out vec4 patch_measures;

void main() {
    patch_ends = curve[0].ends;
    patch_tangents = curve[0].tangents;
    patch_measures = curve[0].measures;
    int pieces = min_pieces;
    while (pieces < max_pieces && curve[0].bend > straight_bend * pieces * pieces) pieces *= 2;
    gl_TessLevelOuter[0] = 1.0;
    gl_TessLevelOuter[1] = float(pieces);
}
