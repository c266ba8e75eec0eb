// The one projection, used by every layer:   position -> offset -> lenses -> pixels -> clip space
//
// An offset is in fixed-point units from the camera's centre. It is formed before anything becomes a float,
// so nothing wobbles at full zoom. Pixels count from the lower left; widths are applied to them.
//
// Flows are summarised through the lenses, so they come warped already. While the lenses move, those
// that they were made for are undone first.

#include "lib/lens.glsl"

uniform ivec2 camera_whole;  // fixed-point units: the camera's centre is camera_whole + camera_rest
uniform vec2 camera_rest;
uniform float pixels_per_unit;
uniform vec2 viewport;       // pixels

uniform vec4 lenses[MAX_LENSES];  // centres as offsets
uniform int lens_count;
uniform vec4 made_for[MAX_LENSES];
uniform int made_for_count;

vec2 offset_of(ivec2 position) {
    // The difference may need 33 bits, so its size and its sign are taken apart.
    uvec2 size = uvec2(max(position, camera_whole)) - uvec2(min(position, camera_whole));
    return mix(vec2(size), -vec2(size), lessThan(position, camera_whole)) - camera_rest;
}

vec2 to_pixels(vec2 offset) {
#ifndef NO_LENSES  // software GL pays for a loop even if it never runs
    for (int k = made_for_count - 1; k >= 0; --k) offset = through_lens(offset, made_for[k].xyz, 1.0 / made_for[k].w);
    for (int k = 0; k < lens_count; ++k) offset = through_lens(offset, lenses[k].xyz, lenses[k].w);
#endif
    return offset * pixels_per_unit + 0.5 * viewport;
}

vec2 from_pixels(vec2 pixel) {
    vec2 offset = (pixel - 0.5 * viewport) / pixels_per_unit;
#ifndef NO_LENSES
    for (int k = lens_count - 1; k >= 0; --k) offset = through_lens(offset, lenses[k].xyz, 1.0 / lenses[k].w);
    for (int k = 0; k < made_for_count; ++k) offset = through_lens(offset, made_for[k].xyz, made_for[k].w);
#endif
    return offset;
}

vec4 to_clip(vec2 pixel) {
    return vec4(2.0 * pixel / viewport - 1.0, 0.0, 1.0);
}
