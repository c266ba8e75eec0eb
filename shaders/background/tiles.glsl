// What both ways of drawing a raster background share. A *place* is in root tiles, from the top left of
// the first. A *leaf* is (layer, x, y, size): the square of a layer that it shows. That is all of the
// layer, or a part of a coarser tile that stands in.

uniform sampler2DArray tiles;  // premultiplied
uniform float opacity;
uniform float saturation;
uniform float deepening;       // from 0 to 1: how much pale ink is strengthened, so that it survives dimming
uniform bool inverted;         // in lightness only, so that water stays blue

vec4 tile_colour(vec3 in_layer) {
    vec4 texel = texture(tiles, in_layer);
    float lightness = dot(texel.rgb, vec3(0.299, 0.587, 0.114));
    float ink = max(texel.a - lightness, 0.0);
    ink = mix(ink, sqrt(texel.a * ink), deepening);
    vec3 shown = (inverted ? ink : texel.a - ink) + saturation * (texel.rgb - lightness);
    return opacity * vec4(clamp(shown, 0.0, texel.a), texel.a);
}
