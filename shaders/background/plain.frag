#include "background/tiles.glsl"

in vec3 in_layer;

out vec4 colour;

void main() {
    colour = tile_colour(in_layer);
}
