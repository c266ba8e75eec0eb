#include "lib/projection.glsl"
#include "background/land.glsl"
#include "background/tree.glsl"

uniform vec3 errors;         // of each part, in fixed-point units at the equator
uniform vec2 fade_pixels;    // the errors at which fading starts and ends
uniform float earth_radius;  // in fixed-point units
uniform float max_stretch;
uniform float camera_y;

out vec4 colour;

void main() {
    vec2 offset = from_pixels(gl_FragCoord.xy);
    float scale = inversesqrt(abs(determinant(mat2(dFdx(offset), dFdy(offset)))) + 1e-12);
    float stretch = min(cosh(min(abs(camera_y + offset.y) / earth_radius, 4.0)), max_stretch);  // Mercator's
    vec3 strengths = (log2(fade_pixels.y / errors) - log2(scale * stretch)) / log2(fade_pixels.y / fade_pixels.x);
    colour = land_colour(leaf_at(offset), offset.x, clamp(strengths, 0.0, 1.0));
}
