//   |\        An arrowhead in the colour of its flow. A rim in the colour of the background, along its
//  =| >=      two leading edges, cuts it out of the flow, so that it shows on a wide one too.
//   |/

#include "lib/stroke.glsl"
#include "lib/colour.glsl"

uniform vec3 background;
uniform float pixel_ratio;

in vec2 local;
flat in float size;
flat in float shade;
flat in float left_reach;

out vec4 colour;

void main() {
    float before_edge = dot(vec2(local.x - size, abs(local.y)), normalize(vec2(1.0, 1.7)));
    float behind = max(-0.7 * size - local.x, local.y - left_reach);
    float head = coverage(max(before_edge, behind));
    float rim = coverage(max(before_edge - 1.1 * pixel_ratio, behind)) * step(-1.0, before_edge);
    vec4 fill = with_alpha(palette_colour(shade), head);
    colour = fill + with_alpha(background, 0.9 * rim) * (1.0 - head);
}
