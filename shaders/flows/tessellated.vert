// For a GPU: a vertex is a whole curve, and a patch of its own.
//
//   .vert -> .tesc (how many pieces) -> .tese (their knots) -> .geom (a box for each piece)

in vec4 ends;
in vec4 tangents;
in vec4 measures;
in float bend;

out Curve { vec4 ends; vec4 tangents; vec4 measures; float bend; } curve;

void main() {
    curve.ends = ends;
    curve.tangents = tangents;
    curve.measures = measures;
    curve.bend = bend;
}
