// An instance is a disc, a diamond or an arrowhead, drawn in a square around its place.

#include "lib/projection.glsl"
#include "lib/stroke.glsl"

in vec4 pose;   // its offset from the camera, and its direction
in vec3 form;   // which shape; its radius and the width of its rim, in pixels
in vec4 fill, rim;

out vec2 local;  // pixels: x along its direction
flat out vec3 mark_form;
flat out vec4 fill_rgba, rim_rgba;

void main() {
    local = corner_signs(gl_VertexID) * (form.y + 2.0 * form.z + 1.5);
    mark_form = form;
    fill_rgba = vec4(fill.rgb * fill.a, fill.a);
    rim_rgba = vec4(rim.rgb * rim.a, rim.a);
    gl_Position = to_clip(to_pixels(pose.xy) + pose.zw * local.x + left_of(pose.zw) * local.y);
}
