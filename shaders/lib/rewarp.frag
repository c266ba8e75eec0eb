// Shows a picture that was drawn through some lenses as other lenses would show it.

#include "lib/projection.glsl"

uniform sampler2D image;
uniform vec2 image_corner;  // as an offset from the camera
uniform vec2 image_size;    // fixed-point units
uniform vec3 background;

out vec4 colour;

void main() {
    vec2 place = (from_pixels(gl_FragCoord.xy) - image_corner) / image_size;
    colour = vec4(place == clamp(place, 0.0, 1.0) ? texture(image, place).rgb : background, 1.0);
}
