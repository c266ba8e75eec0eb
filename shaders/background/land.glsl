// The colours of the tiles of land. Their channels are the sea, lakes and borders:
//
//   0 ---------- 0.5 ---------- 1        Each part fades out as its error grows in pixels, which it does
//   land        water        a line      with the zoom and inside a lens, as in land/style.py.

uniform sampler2DArray tiles;
uniform vec3 water_colour;
uniform vec3 shore_colour;
uniform vec3 border_colour;
uniform vec2 world_sides;  // west and east, as offsets from the camera

// A shore is squared, which thins it and fades it sooner than its water: a line claims more precision.
vec4 land_colour(vec3 in_layer, float offset_x, vec3 strengths) {
    strengths *= step(world_sides.x, offset_x) * step(offset_x, world_sides.y);
    vec3 texel = texture(tiles, in_layer).rgb;
    vec2 covers = min(2.0 * texel.rg, 1.0) * strengths.rg;
    vec2 shores = max(2.0 * texel.rg - 1.0, 0.0) * strengths.rg;
    float shore = max(shores.x, shores.y);
    vec4 water = vec4(mix(water_colour, shore_colour, shore * shore), 1.0) * max(covers.x, covers.y);
    return mix(water, vec4(border_colour, 1.0), texel.b * strengths.b);
}
