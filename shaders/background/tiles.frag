// A raster background. Each pixel is taken back through the lenses, and finds its tile in a tree:
//
//   +-------+---+---+     The roots are a rectangle of equal tiles, and are the first nodes, row by row.
//   |       |   +-+-+     A parent has four children in a row: the upper two, then the lower two.
//   | leaf  +---+-+-+     A leaf shows a square of one layer: all of it, or a part of a coarser tile that
//   |       |   |   |     stands in.
//   +-------+---+---+

#include "lib/projection.glsl"

const int NODES_A_ROW = 1024;
const float PARENT = -2.0;  // -1 is a leaf with nothing to show

uniform sampler2DArray tiles;  // premultiplied
uniform sampler2D nodes;       // (layer, x, y, size), or (PARENT, first child)
uniform vec2 roots_corner;     // the top left, as an offset from the camera
uniform float roots_a_step;
uniform vec2 roots;            // columns and rows
uniform float opacity;
uniform float saturation;
uniform bool inverted;         // in lightness only, so that water stays blue

out vec4 colour;

vec4 node_at(float number) {
    int index = int(number);
    return texelFetch(nodes, ivec2(index & (NODES_A_ROW - 1), index >> findLSB(NODES_A_ROW)), 0);
}

void main() {
    vec2 place = (from_pixels(gl_FragCoord.xy) - roots_corner) * vec2(roots_a_step, -roots_a_step);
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
    vec4 texel = textureLod(tiles, vec3(node.yz + place * node.w, node.x), 0.0);
    float lightness = dot(texel.rgb, vec3(0.299, 0.587, 0.114));
    vec3 shown = (inverted ? texel.a - lightness : lightness) + saturation * (texel.rgb - lightness);
    colour = opacity * vec4(clamp(shown, 0.0, texel.a), texel.a);
}
