#include "lib/projection.glsl"
#include "background/tiles.glsl"
#include "background/tree.glsl"

out vec4 colour;

void main() {
    colour = tile_colour(leaf_at(from_pixels(gl_FragCoord.xy)));
}
