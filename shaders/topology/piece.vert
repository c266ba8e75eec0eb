// An instance is one piece of a line, as in features/topology/maps/pieces.py: a polar arc, or a lane that keeps
// to the right of a Bezier curve. It is drawn as a strip, whose width is set in pixels.
//
//    1---3---5---7
//    |   |   |   |   -->  along
//    0---2---4---6

#include "lib/projection.glsl"
#include "lib/stroke.glsl"

uniform vec2 anchor;  // as an offset from the camera
uniform float pixel_ratio;
uniform bool is_arc;
uniform int segments;
uniform float fill;        // the share of its pitch that a line takes
uniform vec2 width_range;  // pixels
uniform float casing;      // pixels of background on each side, at most
uniform float cap;         // 1 for round ends, 0 for flat ones

in vec4 start_points, end_points;  // fixed-point units from the anchor
in vec4 shape;                     // offset or radius, first angle, sweep, pitch
in vec2 times;
in vec3 rgb;
in float emphasis;                 // -1 for a muted track, 1 for a picked one

out vec2 local;  // pixels: along a straight piece, and across
out float seconds;
flat out vec3 sizes;  // pixels: half the width, half of that with the casing, and the length if straight
flat out vec4 tint;   // the colour and its emphasis

// Returns the place at `t` along the piece, and the direction there.
vec4 on_piece(float t) {
    if (is_arc) {
        float angle = shape.y + t * shape.z;
        vec2 outward = vec2(cos(angle), sin(angle));
        return vec4(start_points.xy + shape.x * outward, sign(shape.z) * left_of(outward));
    }
    vec2 a = start_points.zw - start_points.xy, b = end_points.xy - start_points.zw, c = end_points.zw - end_points.xy;
    vec2 heading = direction_of(pixels_per_unit * mix(mix(a, b, t), mix(b, c, t), t));
    vec2 spine = start_points.xy + t * (3.0 * a + t * (3.0 * (b - a) + t * (a - 2.0 * b + c)));
    return vec4(spine - shape.x * left_of(heading), heading);
}

void main() {
    float t = float(gl_VertexID >> 1) / float(segments), side = float(gl_VertexID & 1) * 2.0 - 1.0;
    vec4 here = on_piece(t);
    vec2 pixel = to_pixels(anchor + here.xy), heading = here.zw;
    if (lens_count > 0) heading = direction_of(to_pixels(anchor + here.xy + heading / pixels_per_unit) - pixel);

    float room = shape.w * pixels_per_unit;
    // Lines that are packed close give up their gaps before they give up their colour.
    float width = clamp(max(fill * room, min(0.8 * room, 2.0 * width_range.x)), width_range.x, width_range.y);
    if (emphasis > 0.0) width = max(1.4 * width, 2.6 * pixel_ratio);
    float rim = clamp(0.5 * (room - width), 0.0, casing);
    sizes = vec3(0.5 * width, 0.5 * width + rim, pixels_per_unit * distance(start_points.xy, end_points.zw));
    float reach = sizes.y + 1.0, overhang = cap * reach * (2.0 * t - 1.0);
    local = vec2(t * sizes.z + overhang, side * reach);
    seconds = mix(times.x, times.y, t);
    tint = vec4(rgb, emphasis);
    gl_Position = to_clip(pixel + heading * overhang + left_of(heading) * local.y);
}
