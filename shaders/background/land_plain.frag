#include "background/land.glsl"

uniform float pixels_per_unit;
uniform vec2 viewport;
uniform vec3 strengths;

in vec3 in_layer;

out vec4 colour;

void main() {
    colour = land_colour(in_layer, (gl_FragCoord.x - 0.5 * viewport.x) / pixels_per_unit, strengths);
}
