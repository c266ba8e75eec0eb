// A camera's picture, laid on the ground:   pixel -> offset -> to_picture -> place in the picture, 0 to 1
//
// The third coordinate is the distance from the camera, where the farthest point pair has 1.

#include "lib/projection.glsl"

uniform sampler2D image;  // blue, green, red
uniform mat3 to_picture;
uniform float opacity;
uniform float saturation;

out vec4 colour;

void main() {
    vec3 seen = to_picture * vec3(from_pixels(gl_FragCoord.xy), 1.0);
    vec2 place = seen.xy / seen.z;
    vec3 rgb = texture(image, place).bgr;
    if (seen.z <= 0.0 || any(lessThan(place, vec2(0.0))) || any(greaterThan(place, vec2(1.0)))) discard;
    float lightness = dot(rgb, vec3(0.299, 0.587, 0.114));
    float clearness = 1.0 - smoothstep(2.0, 5.0, seen.z);  // Far away, walls and sky are smeared over the ground.
    colour = opacity * clearness * vec4(mix(vec3(lightness), rgb, saturation), 1.0);
}
