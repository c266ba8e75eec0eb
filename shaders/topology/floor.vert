// The triangles of floors, furniture and solid walls.

#include "lib/projection.glsl"

uniform vec2 anchor;  // as an offset from the camera

in vec2 position;     // fixed-point units from the anchor
in vec3 rgb;

flat out vec3 tint;

void main() {
    tint = rgb;
    gl_Position = to_clip(to_pixels(anchor + position));
}
