// Colours the image of passes, on a logarithmic scale. While the map is moved, the image is still that
// of an earlier view, so it is looked up through the projection.

#include "lib/projection.glsl"
#include "lib/colour.glsl"

uniform sampler2D image;
uniform vec2 image_corner;  // as an offset from the camera
uniform vec2 image_size;    // fixed-point units
uniform float top_passes;
uniform bool as_context;    // under flows: one quiet colour
uniform float opacity;

out vec4 colour;

void main() {
    vec2 place = (from_pixels(gl_FragCoord.xy) - image_corner) / image_size;
    float passes = place == clamp(place, 0.0, 1.0) ? texture(image, place).r : 0.0;
    if (passes <= 0.0) discard;
    float shade = min(log(1.0 + passes) / log(1.0 + top_passes), 1.0);
    colour = as_context ? with_alpha(context_colour, 0.14 + 0.24 * shade) : vec4(palette_colour(shade), 1.0);
    colour *= opacity * min(passes, 1.0);
}
