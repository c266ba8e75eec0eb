#include "lib/stroke.glsl"
#include "topology/clip_circle.glsl"

const float DIAMOND = 1.0, ARROW = 2.0;  // as in features/topology/drawing/markers.py

in vec2 local;
flat in vec3 mark_form;
flat in vec4 fill_rgba, rim_rgba;

out vec4 colour;

float outside(float shape, float radius) {
    if (shape == DIAMOND) return (abs(local.x) + abs(local.y) - radius) * sqrt(0.5);
    if (shape == ARROW) return max(dot(vec2(local.x - radius, abs(local.y)), normalize(vec2(1.0, 2.0))), -0.7 * radius - local.x);
    return length(local) - radius;
}

void main() {
    float beyond = outside(mark_form.x, mark_form.y);
    float inner = coverage(beyond), outer = coverage(beyond - mark_form.z);
    colour = (fill_rgba * inner + rim_rgba * (outer - inner)) * in_clip_circle();
}
