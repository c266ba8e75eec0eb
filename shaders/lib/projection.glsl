// The one projection, used by every layer:   steps -> offset -> pixels -> clip space
//
// An offset is in steps from the camera's centre. It is formed before anything becomes a float, so
// nothing wobbles at full zoom. Pixels count from the lower left; widths are applied to them.

uniform ivec2 camera_whole;  // steps: the camera's centre is camera_whole + camera_rest
uniform vec2 camera_rest;
uniform float pixels_a_step;
uniform vec2 viewport;       // pixels

vec2 offset_of(ivec2 position) {
    // The difference may need 33 bits, so its size and its sign are taken apart.
    uvec2 size = uvec2(max(position, camera_whole)) - uvec2(min(position, camera_whole));
    return mix(vec2(size), -vec2(size), lessThan(position, camera_whole)) - camera_rest;
}

vec2 to_pixels(vec2 offset) {
    return offset * pixels_a_step + 0.5 * viewport;
}

vec2 from_pixels(vec2 pixel) {
    return (pixel - 0.5 * viewport) / pixels_a_step;
}

vec4 to_clip(vec2 pixel) {
    return vec4(2.0 * pixel / viewport - 1.0, 0.0, 1.0);
}
