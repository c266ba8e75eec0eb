// `shade` runs from 0 to 1 along the palette, and is negative for a flow that has no value.
// Outputs have alpha multiplied in.

uniform sampler2D palette;
uniform vec3 context_colour;

vec3 palette_colour(float shade) {
    return shade < 0.0 ? context_colour : texture(palette, vec2((0.5 + 255.0 * shade) / 256.0, 0.5)).rgb;
}

vec4 with_alpha(vec3 colour, float alpha) {
    return vec4(colour * alpha, alpha);
}
