// Colours the field that piece.frag wrote. The lightest flows fade, so that they read as background.

#include "lib/colour.glsl"
#include "lib/flow_scale.glsl"

uniform sampler2D image;
uniform float opacity;
uniform bool is_dimmed;

out vec4 colour;

void main() {
    vec3 field = texelFetch(image, ivec2(gl_FragCoord.xy), 0).rgb;
    if (field.g == 0.0) discard;
    float weight = min(field.r / field.g, 1.0);
    float shade = colour_mode == BY_COUNT ? weight : (mod(field.b, 1024.0) - 1.0) / 1022.0;
    float strength = is_dimmed ? 0.2 + 0.6 * weight : min((stresses_rare ? 0.8 : 0.3) + 2.5 * weight, 1.0);
    colour = with_alpha(palette_colour(is_dimmed ? NO_SHADE : shade), opacity * field.g * strength);
}
