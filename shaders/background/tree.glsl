// A pixel that has been taken back through the lenses finds its leaf in a tree:
//
//   +-------+---+---+     The roots are a rectangle of equal tiles, and are the first nodes, row by row.
//   |       |   +-+-+     A parent has four children in a row: the upper two, then the lower two.
//   | leaf  +---+-+-+
//   |       |   |   |
//   +-------+---+---+

const int NODES_PER_ROW = 1024;
const float PARENT = -2.0;  // -1 is a leaf with nothing to show

uniform sampler2D nodes;    // a leaf, or (PARENT, first child)
uniform vec2 roots_corner;  // as an offset from the camera
uniform float root_units;
uniform vec2 roots;         // columns and rows

vec4 node_at(float number) {
    int index = int(number);
    return texelFetch(nodes, ivec2(index & (NODES_PER_ROW - 1), index >> findLSB(NODES_PER_ROW)), 0);
}

// Returns the texture coordinates at an offset from the camera, and discards the pixel if it has none.
vec3 leaf_at(vec2 offset) {
    vec2 place = (offset - roots_corner) / vec2(root_units, -root_units);
    if (any(lessThan(place, vec2(0.0))) || any(greaterThanEqual(place, roots))) discard;
    vec2 cell = floor(place);
    vec4 node = node_at(cell.y * roots.x + cell.x);
    place -= cell;
    while (node.x == PARENT) {
        cell = step(0.5, place);
        place = 2.0 * place - cell;
        node = node_at(node.y + 2.0 * cell.y + cell.x);
    }
    if (node.x < 0.0) discard;
    return vec3(node.yz + place * node.w, node.x);
}
