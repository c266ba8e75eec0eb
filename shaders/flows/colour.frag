// Colours the field that piece.frag wrote. The lightest flows fade, so that they read as background.

#include "lib/colour.glsl"

uniform sampler2D image;

out vec4 colour;

void main() {
    vec2 field = texelFetch(image, ivec2(gl_FragCoord.xy), 0).rg;
    if (field.g == 0.0) discard;
    float shade = min(field.r / field.g, 1.0);
    colour = with_alpha(palette_colour(shade), field.g * min(0.3 + 2.5 * shade, 1.0));
}
